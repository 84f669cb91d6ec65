//! The driver against independent truth: a simulator and an exact solver that share no code with it.

mod edges;
mod exact;
mod fixed;
mod loops;
mod refinement;
mod untrusted;
mod verdicts;
