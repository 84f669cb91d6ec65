//! Tests that use backreach from outside its crates.

#[cfg(test)]
mod work;

/// Compiles and runs the page's examples.
#[cfg(doctest)]
#[doc = include_str!("../docs/extending.md")]
pub struct Extending;
