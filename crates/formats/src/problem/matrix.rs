//! Matrices and vectors, given in place or as the name of a CSV file.

use std::cell::{Cell, RefCell};
use std::path::PathBuf;

use backreach::nalgebra::{DMatrix, DVector};

use super::field::{Field, quoted_number};
use super::tree::{Node, Value};
use crate::table::StateAxes;
use crate::{Result, limits, table, text};

/// What a flat list, or a CSV file of one row or one column, stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flat {
    Row,
    Column,
}

impl Flat {
    /// For a matrix that must have this many rows.
    pub(super) fn with_rows(rows: usize) -> Self {
        if rows == 1 { Self::Row } else { Self::Column }
    }

    /// For a matrix that must have this many columns.
    pub(super) fn with_columns(columns: usize) -> Self {
        if columns == 1 { Self::Column } else { Self::Row }
    }

    fn shape(self, values: &[f64]) -> DMatrix<f64> {
        match self {
            Self::Row => DMatrix::from_row_slice(1, values.len(), values),
            Self::Column => DMatrix::from_column_slice(values.len(), 1, values),
        }
    }
}

/// Reads the matrices of one problem, whose CSV files share one limit on their size.
pub(super) struct Matrices<'a> {
    bytes_read: Cell<u64>,
    state_names: &'a [String],
    sources: &'a RefCell<Vec<PathBuf>>,
    warnings: RefCell<Vec<String>>,
}

impl<'a> Matrices<'a> {
    /// Each file that is read is added to `sources`.
    pub(super) fn new(state_names: &'a [String], sources: &'a RefCell<Vec<PathBuf>>) -> Self {
        Self { bytes_read: Cell::new(0), state_names, sources, warnings: RefCell::default() }
    }

    /// The doubts that the labels of the files have raised.
    pub(super) fn into_warnings(self) -> Vec<String> {
        self.warnings.into_inner()
    }

    /// `columns` is the number expected, where that is known. It only settles how a CSV file is split.
    pub(super) fn matrix(
        &self,
        field: &Field<'_>,
        flat: Flat,
        columns: Option<usize>,
    ) -> Result<DMatrix<f64>> {
        let items = field.node.items();
        match &field.node.value {
            Value::Text(name) if quoted_number(name).is_none() => {
                let matrix = self.csv(field, columns == Some(1))?;
                Ok(if is_flat(&matrix) { flat.shape(matrix.as_slice()) } else { matrix })
            }
            _ if items.iter().any(|item| matches!(item.value, Value::List(_))) => rows(field, items),
            _ => Ok(flat.shape(&numbers(field, items)?)),
        }
    }

    pub(super) fn vector(&self, field: &Field<'_>) -> Result<DVector<f64>> {
        let matrix = self.matrix(field, Flat::Column, None)?;
        if !is_flat(&matrix) {
            let (rows, columns) = matrix.shape();
            return Err(field.error(format_args!("is {rows}x{columns}; give one list of numbers")));
        }
        Ok(DVector::from_column_slice(matrix.as_slice()))
    }

    /// A corner of a box. MATLAB and JavaScript write infinity as `null`, which here means `unbounded`.
    pub(super) fn corner(&self, field: &Field<'_>, unbounded: f64) -> Result<DVector<f64>> {
        let (items, is_null) = (field.node.items(), |item: &Node| matches!(item.value, Value::Null));
        if !items.iter().any(is_null) {
            return self.vector(field);
        }
        let entries =
            items.iter().map(|item| if is_null(item) { Ok(unbounded) } else { field.number_in(item) });
        entries.collect::<Result<_>>().map(DVector::from_vec)
    }

    fn csv(&self, field: &Field<'_>, one_column: bool) -> Result<DMatrix<f64>> {
        let path = field.path()?;
        let within =
            |error: crate::FormatError| field.error(format_args!("names {error}")).caused_by(error.io_kind());
        // Opening a pipe that nobody writes would wait for ever.
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Err(field.error(format_args!("names {}, which is not a file", path.display())));
        }
        let bytes = text::read_file(&path, limits::MATRIX_BYTES).map_err(within)?;
        self.sources.borrow_mut().push(path.clone());
        self.bytes_read.set(self.bytes_read.get() + bytes.len() as u64);
        if self.bytes_read.get() > limits::MATRIX_BYTES {
            let limit = limits::MATRIX_BYTES >> 20;
            return Err(
                field.error(format_args!("takes the problem's CSV files past the limit of {limit} MiB"))
            );
        }
        let text = text::decode(bytes, &path, "the matrix saved as CSV").map_err(within)?;
        let (matrix, doubts) =
            table::read_matrix(&text, &path, one_column, self.state_axes(field)).map_err(within)?;
        self.warnings.borrow_mut().extend(doubts.iter().map(ToString::to_string));
        Ok(matrix)
    }

    fn state_axes(&self, field: &Field<'_>) -> StateAxes<'a> {
        let (rows, columns) = match field.table_and_name() {
            ("plant", "A") => (true, true),
            ("plant", _) | ("disturbance", "E") => (true, false),
            ("target" | "safe" | "goal" | "region" | "initial", "b") => (false, false),
            ("target" | "safe" | "goal" | "region" | "initial", _) | ("observation", "C") => (false, true),
            _ => (false, false),
        };
        StateAxes { names: self.state_names, rows, columns }
    }
}

fn is_flat(matrix: &DMatrix<f64>) -> bool {
    matrix.nrows() <= 1 || matrix.ncols() <= 1
}

fn numbers(field: &Field<'_>, items: &[Node]) -> Result<Vec<f64>> {
    items.iter().map(|item| field.number_in(item)).collect()
}

fn rows(field: &Field<'_>, rows: &[Node]) -> Result<DMatrix<f64>> {
    let width = rows[0].items().len();
    let mut values = Vec::new();
    for (index, row) in rows.iter().enumerate() {
        let (number, length) = (index + 1, row.items().len());
        if length != width {
            let message =
                format!("has {length} entries in row {number} and {width} in row 1; give rows of one length");
            return Err(field.error_at(row, message));
        }
        values.extend(numbers(field, row.items())?);
    }
    Ok(DMatrix::from_row_slice(rows.len(), width, &values))
}
