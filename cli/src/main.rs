//! The `xl` command.

fn main() {}
