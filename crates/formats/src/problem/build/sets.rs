//! Boxes, half-spaces and conditions.

use backreach::nalgebra::DVector;
use backreach::{Aabb, Polytope, Requirement};

use super::{Builder, within_states};
use crate::Result;
use crate::problem::field::Field;
use crate::problem::matrix::Flat;

impl Builder<'_> {
    /// A target, the safe set or the goal: a set with its steps and its conditions, which may be all that bounds it.
    pub(super) fn requirement(&self, table: &Field<'_>, states: usize) -> Result<Requirement> {
        let conditions = table.optional("where", Field::expressions)?;
        let has_faces = ["lower", "upper", "A", "b"].iter().any(|key| table.get(key).is_some());
        let set = if has_faces || conditions.is_none() {
            self.set(table, states)?
        } else {
            Aabb::everything(states).into()
        };
        let mut requirement = Requirement::new(set);
        requirement.clause.conditions = conditions.unwrap_or_default();
        requirement.clause.from = table.optional("from", Field::step)?;
        requirement.clause.until = table.optional("until", Field::step)?;
        Ok(requirement)
    }

    pub(super) fn optional_set(
        &self,
        root: &Field<'_>,
        name: &str,
        dimension: usize,
    ) -> Result<Option<Polytope>> {
        root.optional_table(name)?.map(|table| self.set(&table, dimension)).transpose()
    }

    pub(super) fn bounds(&self, table: &Field<'_>) -> Result<Aabb> {
        let lower = table.require("lower", "the least value of each entry, which may be -inf")?;
        let upper = table.require("upper", "the greatest value of each entry, which may be inf")?;
        let (least, greatest) = (self.corner(&lower, -f64::INFINITY)?, self.corner(&upper, f64::INFINITY)?);
        if least.len() != greatest.len() {
            let (found, other) = (greatest.len(), least.len());
            return Err(upper
                .error(format_args!("has length {found}, but `lower` has length {other}; make them agree")));
        }
        Ok(Aabb::new(least.as_slice(), greatest.as_slice()))
    }

    fn corner(&self, field: &Field<'_>, unbounded: f64) -> Result<DVector<f64>> {
        let corner = self.matrices.corner(field, unbounded)?;
        within_states(field, corner.len(), "entries")?;
        Ok(corner)
    }

    /// A box, the half-spaces `A x ≤ b`, or both.
    pub(super) fn set(&self, table: &Field<'_>, dimension: usize) -> Result<Polytope> {
        if table.get("A").is_none() && table.get("b").is_none() {
            return Ok(self.bounds(table)?.into());
        }
        let a_field = table.require("A", "a row for each half-space of A x <= b")?;
        let a = self.matrices.matrix(&a_field, Flat::with_columns(dimension), Some(dimension))?;
        within_states(&a_field, a.ncols(), "columns")?;
        let b_field = table.require("b", "an entry for each half-space of A x <= b")?;
        let b = self.matrices.vector(&b_field)?;
        if b.len() != a.nrows() {
            let (found, (rows, columns)) = (b.len(), a.shape());
            let message = format!("has length {found}, but needs length {rows}: A is {rows}x{columns}");
            return Err(b_field.error(message));
        }
        let mut set = Polytope::from_inequalities(&a, &b);
        if table.get("lower").is_some() || table.get("upper").is_some() {
            set.bounds = self.bounds(table)?;
        }
        Ok(set)
    }
}
