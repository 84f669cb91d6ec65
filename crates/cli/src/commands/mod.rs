//! One module for each command, with its arguments and a `run`.

pub(crate) mod bounds;
pub(crate) mod eval;
pub(crate) mod example;
pub(crate) mod inspect;
mod model;
pub(crate) mod plot;
pub(crate) mod query;
pub(crate) mod run;
pub(crate) mod verify;
