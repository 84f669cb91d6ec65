//! Checks of single values: counts, numbers, vectors, matrices and sets.

use backreach_sets::{Aabb, Polytope};
use nalgebra::{DMatrix, DVector};

use super::Checked;
use crate::problem::{ProblemError, limits};

pub(super) fn count(key: &str, found: usize, what: &str, limit: usize) -> Checked {
    if (1..=limit).contains(&found) {
        return Ok(());
    }
    Err(ProblemError::new(key, format!("has {found} {what}; give at least 1 and at most {limit}")))
}

pub(super) fn length(key: &str, found: usize, expected: usize, each: &str) -> Checked {
    if found == expected {
        return Ok(());
    }
    Err(ProblemError::new(
        key,
        format!("has length {found}, but needs length {expected}: an entry for each {each}"),
    ))
}

pub(super) fn number(key: &str, value: f64, place: impl FnOnce() -> String) -> Checked {
    if value.abs() <= limits::MAGNITUDE {
        return Ok(());
    }
    let limit = limits::MAGNITUDE;
    Err(ProblemError::new(
        key,
        format!("has {value:?} in {}; give a finite number of at most {limit:e}", place()),
    ))
}

pub(super) fn vector(key: &str, values: &DVector<f64>, expected: usize, each: &str) -> Checked {
    length(key, values.len(), expected, each)?;
    values.iter().enumerate().try_for_each(|(i, &value)| number(key, value, || format!("entry {}", i + 1)))
}

pub(super) fn matrix(
    key: &str,
    values: &DMatrix<f64>,
    (rows, columns): (usize, usize),
    reason: &str,
) -> Checked {
    if values.shape() != (rows, columns) {
        let message =
            format!("is {}x{}, but must be {rows}x{columns}: {reason}", values.nrows(), values.ncols());
        return Err(ProblemError::new(key, message));
    }
    let place = |index: usize| format!("row {}, column {}", index % rows + 1, index / rows + 1);
    values.iter().enumerate().try_for_each(|(index, &value)| number(key, value, || place(index)))
}

pub(super) fn sides(key: &str, bounds: &Aabb, expected: usize, each: &str) -> Checked {
    let (lower, upper) = (format!("{key}.lower"), format!("{key}.upper"));
    length(&lower, bounds.dimension(), expected, each)?;
    for (index, side) in bounds.sides().iter().enumerate() {
        let place = || format!("entry {}", index + 1);
        if side.lower != f64::NEG_INFINITY {
            number(&lower, side.lower, place)?;
        }
        if side.upper != f64::INFINITY {
            number(&upper, side.upper, place)?;
        }
        if side.is_empty() {
            let message =
                format!("is above `upper` in {}: {} > {}; swap them", place(), side.lower, side.upper);
            return Err(ProblemError::new(lower, message));
        }
    }
    Ok(())
}

pub(super) fn set(key: &str, set: &Polytope, expected: usize, each: &str) -> Checked {
    let (a, b) = (format!("{key}.A"), format!("{key}.b"));
    if !set.cuts.is_empty() {
        count(&a, set.cuts.len(), "rows", limits::HALFSPACES)?;
    }
    for (row, cut) in set.cuts.iter().enumerate() {
        if cut.normal.len() != expected {
            let (rows, found) = (set.cuts.len(), cut.normal.len());
            let message =
                format!("is {rows}x{found}, but must be {rows}x{expected}: a column for each {each}");
            return Err(ProblemError::new(a, message));
        }
        cut.normal.iter().try_for_each(|&value| number(&a, value, || format!("row {}", row + 1)))?;
        number(&b, cut.offset, || format!("entry {}", row + 1))?;
    }
    sides(key, &set.bounds, expected, each)
}
