//! Ray tracing of turtle geometry on the CPU.
