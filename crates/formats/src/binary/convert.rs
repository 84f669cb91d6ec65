//! Between the messages and the driver's types.

use backreach::{Aabb, Fingerprint, Halfspace, Interval, Polytope, Report, UnionVolumes};

use super::messages::{Estimate, Header, Rows, Sets, Step, Union, Witness};
use crate::stored::{Fault, require, stop_name, stop_named};

pub(super) fn size(value: u64) -> Result<usize, Fault> {
    value.try_into().map_err(|_| "a count is too large".into())
}

pub(super) fn fingerprint(bytes: Vec<u8>) -> Result<Fingerprint, Fault> {
    bytes.try_into().map(Fingerprint).map_err(|_| "a fingerprint is malformed".into())
}

fn uneven() -> Fault {
    "its lists do not have the lengths that it declares".into()
}

/// Splits `values` into runs of `counts` items of `size` values each, with none left over.
fn runs<'a>(mut values: &'a [f64], counts: &[u64], size: usize) -> Result<Vec<&'a [f64]>, Fault> {
    let mut take = |count: u64| values.split_off(..usize::try_from(count).ok()?.checked_mul(size)?);
    let runs: Option<Vec<_>> = counts.iter().map(|&count| take(count)).collect();
    runs.filter(|_| values.is_empty()).ok_or_else(uneven)
}

impl Header {
    pub(super) fn of(report: &Report) -> Self {
        let Report { scene, stats, .. } = report;
        Self {
            horizon: report.steps.len() as u64,
            state_names: scene.state_names.clone(),
            targets: Sets::of(&scene.targets),
            region: Sets::of(scene.region.as_slice()),
            initial: Sets::of(scene.initial.as_slice()),
            uncertain: scene.uncertain,
            problem: scene.problem.0.to_vec(),
            controller: scene.controller.0.to_vec(),
            stop: stop_name(report.stop),
            seconds: stats.seconds,
            cells: stats.cells,
            relaxations: stats.relaxations,
            lps: stats.lps,
            pivots: stats.pivots,
            share: None,
        }
    }

    /// A report that still lacks its steps.
    pub(super) fn into_report(self) -> Result<Report, Fault> {
        let states = self.state_names.len();
        require(states > 0, || "it has no states".into())?;
        let mut report = Report::default();
        report.stop = stop_named(&self.stop)?;
        let Report { scene, stats, .. } = &mut report;
        scene.state_names = self.state_names;
        scene.targets = self.targets.polytopes(states)?;
        scene.region = self.region.at_most_one(states)?;
        scene.initial = self.initial.at_most_one(states)?;
        scene.uncertain = self.uncertain;
        (scene.problem, scene.controller) = (fingerprint(self.problem)?, fingerprint(self.controller)?);
        (stats.seconds, stats.cells, stats.relaxations) = (self.seconds, self.cells, self.relaxations);
        (stats.lps, stats.pivots) = (self.lps, self.pivots);
        Ok(report)
    }
}

impl Step {
    pub(super) fn of(step: &backreach::Step) -> Self {
        let witness = |witness: &backreach::Witness| Witness {
            state: witness.state.clone(),
            disturbances: Rows::of(&witness.disturbances),
            noises: Rows::of(&witness.noises),
        };
        Self {
            bounds: Sets::of_boxes(&step.bounds),
            cells: Sets::of(&step.cells),
            inner: Sets::of(&step.inner),
            partition: Sets::of_boxes(&step.partition),
            witnesses: step.witnesses.iter().map(witness).collect(),
            gap: step.gap,
            union: step.union.map(|UnionVolumes { outer, inner, exact, .. }| Union { outer, inner, exact }),
            estimate: step.estimate.as_ref().map(|estimate| Estimate {
                hits: estimate.hits as u64,
                states: Rows::of(&estimate.states),
                box_error: estimate.box_error,
                rotated_error: estimate.rotated_error,
            }),
        }
    }

    pub(super) fn into_step(self, states: usize) -> Result<backreach::Step, Fault> {
        let mut step = backreach::Step::default();
        step.bounds = self.bounds.at_most_one(states)?.map(|set| set.bounds);
        step.cells = self.cells.polytopes(states)?;
        step.inner = self.inner.polytopes(states)?;
        step.partition = self.partition.polytopes(states)?.into_iter().map(|set| set.bounds).collect();
        step.gap = self.gap;
        for Witness { state, disturbances, noises } in self.witnesses {
            let mut witness = backreach::Witness::default();
            (witness.state, witness.disturbances, witness.noises) =
                (state, disturbances.rows()?, noises.rows()?);
            step.witnesses.push(witness);
        }
        if let Some(Union { outer, inner, exact }) = self.union {
            let volumes = step.union.insert(UnionVolumes::default());
            (volumes.outer, volumes.inner, volumes.exact) = (outer, inner, exact);
        }
        if let Some(Estimate { hits, states, box_error, rotated_error }) = self.estimate {
            let estimate = step.estimate.insert(backreach::Estimate::default());
            (estimate.hits, estimate.states) = (size(hits)?, states.rows()?);
            (estimate.box_error, estimate.rotated_error) = (box_error, rotated_error);
        }
        Ok(step)
    }
}

impl Sets {
    fn of_boxes<'a>(boxes: impl IntoIterator<Item = &'a Aabb>) -> Self {
        let sides = boxes.into_iter().flat_map(Aabb::sides).flat_map(|side| [side.lower, side.upper]);
        Self { sides: sides.collect(), ..Self::default() }
    }

    fn of(sets: &[Polytope]) -> Self {
        let mut packed = Self::of_boxes(sets.iter().map(|set| &set.bounds));
        for cut in sets.iter().flat_map(|set| &set.cuts) {
            packed.cuts.extend(&cut.normal);
            packed.cuts.push(cut.offset);
        }
        if !packed.cuts.is_empty() {
            packed.cut_counts = sets.iter().map(|set| set.cuts.len() as u64).collect();
        }
        packed
    }

    fn polytopes(self, states: usize) -> Result<Vec<Polytope>, Fault> {
        let boxes = self.sides.chunks_exact(2 * states);
        let cuts = runs(&self.cuts, &self.cut_counts, states + 1)?;
        require(boxes.remainder().is_empty() && (cuts.is_empty() || cuts.len() == boxes.len()), uneven)?;
        let halfspace = |cut: &[f64]| Halfspace { normal: cut[..states].to_vec(), offset: cut[states] };
        let polytope = |(index, sides): (usize, &[f64])| Polytope {
            bounds: sides.chunks_exact(2).map(|ends| Interval::new(ends[0], ends[1])).collect(),
            cuts: cuts
                .get(index)
                .copied()
                .unwrap_or_default()
                .chunks_exact(states + 1)
                .map(halfspace)
                .collect(),
        };
        Ok(boxes.enumerate().map(polytope).collect())
    }

    fn at_most_one(self, states: usize) -> Result<Option<Polytope>, Fault> {
        let mut sets = self.polytopes(states)?;
        require(sets.len() <= 1, uneven)?;
        Ok(sets.pop())
    }
}

impl Rows {
    fn of(rows: &[Vec<f64>]) -> Self {
        Self { lengths: rows.iter().map(|row| row.len() as u64).collect(), values: rows.concat() }
    }

    fn rows(self) -> Result<Vec<Vec<f64>>, Fault> {
        Ok(runs(&self.values, &self.lengths, 1)?.into_iter().map(<[f64]>::to_vec).collect())
    }
}
