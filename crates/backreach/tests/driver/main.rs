//! The driver against independent truth: a simulator and an exact solver that share no code with it.

mod actions;
mod edges;
mod equations;
mod exact;
mod fixed;
mod flow;
mod loops;
mod properties;
mod refinement;
mod untrusted;
mod verdicts;
