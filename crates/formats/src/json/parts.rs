//! The JSON of what reports and verdicts share.

use backreach::{Aabb, Caveat, Halfspace, Polytope, Stats};
use serde::{Deserialize, Serialize};

use super::wire::{List, Number, Wire, list};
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
pub(super) struct CaveatForm {
    kind: String,
    message: String,
}

impl Wire for Caveat {
    type Form<'a> = CaveatForm;

    fn to_wire(&self) -> CaveatForm {
        CaveatForm { kind: self.kind.clone(), message: self.message.clone() }
    }

    fn from_wire(form: CaveatForm) -> Result<Self, Fault> {
        Ok(Self::new(form.kind, form.message))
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
