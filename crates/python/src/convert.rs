//! Arrays, sets and errors, in both directions.

use std::fmt::Display;
use std::io;

use backreach::nalgebra::{DMatrix, DVector};
use backreach::{Aabb, Interval, Polytope};
use backreach_formats::FormatError;
use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pub type VectorIn<'py> = PyReadonlyArray1<'py, f64>;
pub type MatrixIn<'py> = PyReadonlyArray2<'py, f64>;
pub type VectorOut<'py> = Bound<'py, PyArray1<f64>>;
pub type MatrixOut<'py> = Bound<'py, PyArray2<f64>>;

/// `lower`, `upper`, `A` and `b`.
pub type SetIn<'py> = (VectorIn<'py>, VectorIn<'py>, MatrixIn<'py>, VectorIn<'py>);
pub type SetOut<'py> = (VectorOut<'py>, VectorOut<'py>, MatrixOut<'py>, VectorOut<'py>);

/// Many sets: their corners as rows, all their half-spaces, and the row at which those of each set start.
pub type SetsOut<'py> =
    (MatrixOut<'py>, MatrixOut<'py>, MatrixOut<'py>, VectorOut<'py>, Bound<'py, PyArray1<usize>>);

pub fn value_error(error: impl Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// `FileNotFoundError` and its kin where the system refused, and `ValueError` otherwise.
pub fn error_of_kind(error: impl Display, kind: Option<io::ErrorKind>) -> PyErr {
    kind.map_or_else(|| value_error(&error), |kind| io::Error::new(kind, error.to_string()).into())
}

pub fn file_error(error: FormatError) -> PyErr {
    error_of_kind(&error, error.io_kind())
}

pub fn vector(array: &VectorIn<'_>) -> DVector<f64> {
    array.as_array().to_vec().into()
}

pub fn matrix(array: &MatrixIn<'_>) -> DMatrix<f64> {
    let view = array.as_array();
    DMatrix::from_fn(view.nrows(), view.ncols(), |i, j| view[(i, j)])
}

pub fn set((lower, upper, a, b): &SetIn<'_>) -> PyResult<Polytope> {
    let (lower, upper, a, b) = (vector(lower), vector(upper), matrix(a), vector(b));
    if lower.len() != upper.len() || a.nrows() != b.len() {
        return Err(value_error("a set has arrays of unequal length"));
    }
    Ok(Polytope {
        bounds: Aabb::new(lower.as_slice(), upper.as_slice()),
        ..Polytope::from_inequalities(&a, &b)
    })
}

pub fn vector_out<'py>(py: Python<'py>, values: &DVector<f64>) -> VectorOut<'py> {
    PyArray1::from_slice(py, values.as_slice())
}

pub fn table<'py>(
    py: Python<'py>,
    shape: (usize, usize),
    entry: impl Fn(usize, usize) -> f64,
) -> MatrixOut<'py> {
    Array2::from_shape_fn(shape, |(i, j)| entry(i, j)).into_pyarray(py)
}

pub fn matrix_out<'py>(py: Python<'py>, values: &DMatrix<f64>) -> MatrixOut<'py> {
    table(py, values.shape(), |i, j| values[(i, j)])
}

/// Rows that all have `width` entries.
pub fn rows_out<'py>(py: Python<'py>, rows: &[impl AsRef<[f64]>], width: usize) -> MatrixOut<'py> {
    table(py, (rows.len(), width), |i, j| rows[i].as_ref()[j])
}

pub fn set_out<'py>(py: Python<'py>, set: &Polytope) -> SetOut<'py> {
    let (a, b) = halfspaces(py, std::slice::from_ref(set), set.dimension());
    (vector_out(py, &set.bounds.lower()), vector_out(py, &set.bounds.upper()), a, b)
}

pub fn sets_out<'py>(py: Python<'py>, sets: &[Polytope], states: usize) -> SetsOut<'py> {
    let corners =
        |end: fn(Interval) -> f64| table(py, (sets.len(), states), |i, j| end(sets[i].bounds.sides()[j]));
    let (a, b) = halfspaces(py, sets, states);
    let mut starts = vec![0];
    sets.iter().for_each(|set| starts.push(starts[starts.len() - 1] + set.cuts.len()));
    (corners(|side| side.lower), corners(|side| side.upper), a, b, starts.into_pyarray(py))
}

fn halfspaces<'py>(py: Python<'py>, sets: &[Polytope], states: usize) -> (MatrixOut<'py>, VectorOut<'py>) {
    let (normals, offsets): (Vec<_>, Vec<_>) =
        sets.iter().flat_map(|set| &set.cuts).map(|cut| (&cut.normal, cut.offset)).unzip();
    (rows_out(py, &normals, states), offsets.into_pyarray(py))
}

/// A dictionary of values of any types: `dict!(py, "key" => value)`.
macro_rules! dict {
    ($py:expr, $($key:literal => $value:expr),+ $(,)?) => {{
        let dict = pyo3::types::PyDict::new($py);
        $(dict.set_item($key, $value)?;)+
        dict
    }};
}

pub(crate) use dict;
