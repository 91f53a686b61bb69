//! Compiles XL source to typed register bytecode.
