//! The JSON of what a result keeps of its problem.

use backreach::{Clause, Fingerprint, Polytope, Requirement, Role, Scene};
use serde::{Deserialize, Serialize};

use super::parts::SetForm;
use super::wire::{Lazy, List, Number, Wire, list, one};
use crate::stored::{Fault, source_name, source_named};

#[derive(Serialize, Deserialize)]
pub(super) struct SceneForm<'a> {
    states: Vec<String>,
    targets: List<'a, Polytope>,
    // The key is required although it may be null: to lose the region would change what the sets mean.
    #[serde(deserialize_with = "Option::deserialize")]
    region: Option<Lazy<'a, Polytope>>,
    initial: Option<Lazy<'a, Polytope>>,
    uncertain: bool,
    fingerprint: String,
    controller_fingerprint: String,
    #[serde(default, skip_serializing_if = "List::is_empty")]
    roles: List<'a, Role>,
    #[serde(skip_serializing_if = "Option::is_none")]
    safe: Option<Lazy<'a, Requirement>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    goal: Option<Lazy<'a, Requirement>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    parameters: Vec<Parameter>,
    sample_time: Option<Number>,
    #[serde(default)]
    between_samples: bool,
}

impl Wire for Scene {
    type Form<'a> = SceneForm<'a>;

    fn to_wire(&self) -> SceneForm<'_> {
        SceneForm {
            states: self.state_names.clone(),
            targets: list(&self.targets),
            region: self.region.as_ref().map(one),
            initial: self.initial.as_ref().map(one),
            uncertain: self.uncertain,
            fingerprint: self.problem.to_string(),
            controller_fingerprint: self.controller.to_string(),
            roles: list(&self.roles),
            safe: self.safe.as_ref().map(one),
            goal: self.goal.as_ref().map(one),
            parameters: self
                .parameters
                .iter()
                .map(|(name, value)| Parameter { name: name.clone(), value: Number(*value) })
                .collect(),
            sample_time: self.sample_time.map(Number),
            between_samples: self.between_samples,
        }
    }

    fn from_wire(form: SceneForm<'_>) -> Result<Self, Fault> {
        let fingerprint = |text: &str| text.parse::<Fingerprint>().map_err(|_| "a fingerprint is malformed");
        let mut scene = Self::default();
        scene.state_names = form.states;
        scene.targets = form.targets.get();
        scene.region = form.region.map(Lazy::get);
        scene.initial = form.initial.map(Lazy::get);
        scene.uncertain = form.uncertain;
        scene.problem = fingerprint(&form.fingerprint)?;
        scene.controller = fingerprint(&form.controller_fingerprint)?;
        scene.roles = form.roles.get();
        (scene.safe, scene.goal) = (form.safe.map(Lazy::get), form.goal.map(Lazy::get));
        scene.parameters = form.parameters.into_iter().map(|each| (each.name, each.value.0)).collect();
        (scene.sample_time, scene.between_samples) =
            (form.sample_time.map(|time| time.0), form.between_samples);
        Ok(scene)
    }
}

#[derive(Serialize, Deserialize)]
struct Parameter {
    name: String,
    value: Number,
}

#[derive(Serialize, Deserialize)]
struct ClauseForm {
    #[serde(skip_serializing_if = "Option::is_none")]
    from: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    until: Option<usize>,
    #[serde(rename = "where", default, skip_serializing_if = "Vec::is_empty")]
    conditions: Vec<String>,
}

impl ClauseForm {
    fn new(clause: &Clause) -> Self {
        Self { from: clause.from, until: clause.until, conditions: clause.conditions.clone() }
    }

    fn into_clause(self) -> Clause {
        let mut clause = Clause::default();
        (clause.from, clause.until, clause.conditions) = (self.from, self.until, self.conditions);
        clause
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct RequirementForm<'a> {
    #[serde(flatten)]
    set: SetForm<'a>,
    #[serde(flatten)]
    clause: ClauseForm,
}

impl Wire for Requirement {
    type Form<'a> = RequirementForm<'a>;

    fn to_wire(&self) -> RequirementForm<'_> {
        RequirementForm { set: self.set.to_wire(), clause: ClauseForm::new(&self.clause) }
    }

    fn from_wire(form: RequirementForm<'_>) -> Result<Self, Fault> {
        let mut requirement = Self::new(Polytope::from_wire(form.set)?);
        requirement.clause = form.clause.into_clause();
        Ok(requirement)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct RoleForm {
    source: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    index: Option<usize>,
    label: String,
    #[serde(flatten)]
    clause: ClauseForm,
}

impl Wire for Role {
    type Form<'a> = RoleForm;

    fn to_wire(&self) -> RoleForm {
        let (source, index) = source_name(self.source);
        RoleForm {
            source: source.into(),
            index,
            label: self.label.clone(),
            clause: ClauseForm::new(&self.clause),
        }
    }

    fn from_wire(form: RoleForm) -> Result<Self, Fault> {
        let mut role = Self::new(source_named(&form.source, form.index)?, form.label);
        role.clause = form.clause.into_clause();
        Ok(role)
    }
}
