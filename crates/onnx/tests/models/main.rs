//! Model files against independent truth: recorded outputs of their frameworks, and formulas.

mod activations;
mod build;
mod constants;
mod external;
mod files;
mod graphs;
mod heads;
mod hostile;
mod nnet;
mod operators;
mod reference;
mod refusals;
mod warnings;
mod wiring;
