//! From the board and the methods' cells to each step's result.

use backreach_sets::{Aabb, Polytope};

use crate::closed_loop::ClosedLoop;
use crate::geometry::restrict;
use crate::methods::tubes::Goal;
use crate::methods::{Board, Cover};
use crate::results::{Step, TargetSet, Witness, measure};

/// For each step, the cells of one method or of the other, whichever are the smaller.
pub(super) fn smaller(first: Vec<Cover>, second: Vec<Cover>, board: &Board<'_>) -> Vec<Cover> {
    choose(first, second, |steps, first, second| volume(second, board, steps) < volume(first, board, steps))
}

/// For each step, the fitted cells, unless they were cut short before they were the smaller.
pub(super) fn fitted(boxes: Vec<Cover>, fitted: Vec<Cover>, board: &Board<'_>) -> Vec<Cover> {
    choose(boxes, fitted, |steps, boxes, fitted| {
        !fitted.inner.is_empty() || volume(fitted, board, steps) <= volume(boxes, board, steps)
    })
}

fn choose(
    first: Vec<Cover>,
    second: Vec<Cover>,
    prefers_second: impl Fn(usize, &Cover, &Cover) -> bool,
) -> Vec<Cover> {
    let (mut first, mut second) = (first.into_iter(), second.into_iter());
    let next = |steps: usize| match (first.next(), second.next()) {
        (Some(first), Some(second)) => {
            Some(if prefers_second(steps, &first, &second) { second } else { first })
        }
        (first, second) => first.or(second),
    };
    (1..).map_while(next).collect()
}

/// The sum of the cells' volumes, as far as they are within the board's bounds.
fn volume(cover: &Cover, board: &Board<'_>, steps: usize) -> f64 {
    cover
        .cells
        .iter()
        .filter_map(|(target, cell)| within_bounds(board, steps, *target, cell.clone()))
        .map(|cell| measure::volume(&cell))
        .sum()
}

fn within_bounds(board: &Board<'_>, steps: usize, target: usize, mut cell: Polytope) -> Option<Polytope> {
    restrict(cell.bounds.sides_mut(), board.outer(steps, target).ok()?.sides()).ok().map(|()| cell)
}

/// Every step's result. One that a limit left with no cover gets one box.
pub(super) fn steps(
    system: &ClosedLoop<'_>,
    board: &Board<'_>,
    covers: Vec<Cover>,
    goal: Goal,
    priors: &[Aabb],
) -> Vec<Step> {
    let (mut covers, mut all) = (covers.into_iter(), Vec::<Step>::new());
    for steps in 1..=system.horizon() {
        let mut step = match covers.next() {
            Some(cover) => step(system, board, steps, cover),
            None if steps <= board.steps() => {
                let cells = (0..board.targets())
                    .filter_map(|target| Some((target, board.outer(steps, target).ok()?.clone().into())));
                step(system, board, steps, Cover { cells: cells.collect(), ..Cover::default() })
            }
            None => one_box(all[steps - 2].bounds.as_ref().and_then(|next| {
                let mut bounds = system.region.bounds.clone();
                priors.get(steps - 1).inspect(|prior| bounds.restrict(prior.sides()));
                system.before_in_closed_form(next.sides(), bounds).ok()
            })),
        };
        if step.targets.is_empty() && board.targets() > 1 {
            step.targets = vec![TargetSet { bounds: step.bounds.clone(), gap: None }; board.targets()];
        }
        step.measure_gaps(system.scale);
        if matches!(goal, Goal::Union(_)) && step.union.is_none() {
            step.union = Some(measure::union_volumes(step.cells.iter(), step.inner.iter()));
        }
        all.push(step);
    }
    all
}

fn step(system: &ClosedLoop<'_>, board: &Board<'_>, steps: usize, cover: Cover) -> Step {
    let mut step = Step {
        union: cover.union,
        inner: cover.inner.into_iter().map(|(_, cell)| cell).collect(),
        ..Step::default()
    };
    step.targets.resize(if board.targets() > 1 { board.targets() } else { 0 }, TargetSet::default());
    for (target, cell) in cover.cells {
        let Some(cell) = within_bounds(board, steps, target, cell) else { continue };
        for bounds in
            step.targets.get_mut(target).map(|own| &mut own.bounds).into_iter().chain([&mut step.bounds])
        {
            bounds.get_or_insert_with(|| cell.bounds.clone()).include(cell.bounds.sides());
        }
        step.cells.push(cell);
    }
    for target in 0..board.targets() {
        step.witnesses
            .extend(board.witnesses(steps, target).map(|run| Witness { target, ..Witness::of(system, run) }));
    }
    step
}

fn one_box(bounds: Option<Aabb>) -> Step {
    Step { cells: bounds.iter().cloned().map(Polytope::from).collect(), bounds, ..Step::default() }
}
