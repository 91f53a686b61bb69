//! Turtle geometry for growing graphs: frames, shapes, materials and triangles.
