//! Differential equations on growing graphs.

pub mod solver;
