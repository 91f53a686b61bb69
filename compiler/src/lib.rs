//! Compiles XL source to typed register bytecode.

pub mod diagnostic;
pub mod source;
pub mod syntax;
