//! The JSON of what reports and verdicts share.

use backreach::{Aabb, Fingerprint, Halfspace, Polytope, Scene, Stats};
use serde::{Deserialize, Serialize};

use super::wire::{Lazy, List, Number, Wire, list, one};
use crate::stored::{Fault, require};

#[derive(Serialize, Deserialize)]
pub(super) struct SetForm<'a> {
    lower: List<'a, f64>,
    upper: List<'a, f64>,
    #[serde(rename = "A", default, skip_serializing_if = "Vec::is_empty")]
    a: Vec<List<'a, f64>>,
    #[serde(default, skip_serializing_if = "List::is_empty")]
    b: List<'a, f64>,
}

impl Wire for Aabb {
    type Form<'a> = SetForm<'a>;

    fn to_wire(&self) -> SetForm<'_> {
        SetForm {
            lower: self.sides().iter().map(|side| side.lower).collect(),
            upper: self.sides().iter().map(|side| side.upper).collect(),
            a: Vec::new(),
            b: List::default(),
        }
    }

    fn from_wire(form: SetForm<'_>) -> Result<Self, Fault> {
        Polytope::from_wire(form).map(|set| set.bounds)
    }
}

impl Wire for Polytope {
    type Form<'a> = SetForm<'a>;

    fn to_wire(&self) -> SetForm<'_> {
        SetForm {
            a: self.cuts.iter().map(|cut| list(&cut.normal)).collect(),
            b: self.cuts.iter().map(|cut| cut.offset).collect(),
            ..self.bounds.to_wire()
        }
    }

    fn from_wire(form: SetForm<'_>) -> Result<Self, Fault> {
        let (lower, upper, b) = (form.lower.get(), form.upper.get(), form.b.get());
        require(lower.len() == upper.len() && form.a.len() == b.len(), || {
            "a set has lists of unequal length".into()
        })?;
        let cuts =
            form.a.into_iter().zip(b).map(|(normal, offset)| Halfspace { normal: normal.get(), offset });
        Ok(Self { bounds: Aabb::new(&lower, &upper), cuts: cuts.collect() })
    }
}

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
        Ok(scene)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct StatsForm {
    seconds: Number,
    cells: u64,
    relaxations: u64,
    lps: u64,
    pivots: u64,
}

impl Wire for Stats {
    type Form<'a> = StatsForm;

    fn to_wire(&self) -> StatsForm {
        let &Self { seconds, cells, relaxations, lps, pivots, .. } = self;
        StatsForm { seconds: Number(seconds), cells, relaxations, lps, pivots }
    }

    fn from_wire(form: StatsForm) -> Result<Self, Fault> {
        let mut stats = Self::default();
        (stats.seconds, stats.cells, stats.relaxations) = (form.seconds.0, form.cells, form.relaxations);
        (stats.lps, stats.pivots) = (form.lps, form.pivots);
        Ok(stats)
    }
}
