//! The classes that XL's own syntax stands on, most of them alike but for a type.

use core::fmt::Write;

use crate::library::Builder;

const STATE: &str = "
    /** The result, if it is of this type. */ public int ival;
    /** The result, if it is of this type. */ public long lval;
    /** The result, if it is of this type. */ public float fval;
    /** The result, if it is of this type. */ public double dval;
    /** The result, if it is of this type. */ public Object aval;
    /** Kept from one value to the next. */ public int ival1, ival2, ival3, ival4;
    /** Kept from one value to the next. */ public long lval1, lval2, lval3, lval4;
    /** Kept from one value to the next. */ public float fval1, fval2, fval3, fval4;
    /** Kept from one value to the next. */ public double dval1, dval2, dval3, dval4;
    /** Kept from one value to the next. */ public Object aval1, aval2, aval3, aval4;
    boolean started, finished;
    /** True in the first call only. */
    public boolean initialize() { boolean first = !started; started = true; return first; }
    /** Whether there are no more values. */
    public boolean isFinished() { return finished; }
    /** Asks for no more values. */
    public void setFinished() { finished = true; }
";

fn capitalised(name: &str) -> String {
    name[..1].to_uppercase() + &name[1..]
}

pub(super) fn declare(library: &mut Builder) {
    let mut text = format!(
        "package de.grogra.xl.lang;
        /** The state of a method that folds values into one. It is called once more at the end. */
        public final class Aggregate {{{STATE}}}
        /** The state of a method that passes some values on. */
        public final class Filter {{{STATE}
            /** Whether the result of this call is passed on. */
            public boolean accept;
        }}\n"
    );
    let types = ["void", "boolean", "int", "long", "float", "double", "Object"];
    for (param, result) in types.into_iter().flat_map(|param| types.map(|result| (param, result))) {
        let (name, method) = (
            format!("{}To{}", capitalised(param), capitalised(result)),
            format!("evaluate{}", capitalised(result)),
        );
        let param = if param == "void" { String::new() } else { format!("{param} x") };
        _ = writeln!(text, "@Function public interface {name} {{ {result} {method}({param}); }}");
        _ = writeln!(
            text,
            "@Function public interface {name}Generator {{ {result}* {method}({param}); }}"
        );
    }
    library.source("functions.xl", text);

    let (mut wrappers, mut functions) = (String::from("package de.grogra.rgg;\n"), String::new());
    for ty in ["boolean", "byte", "short", "char", "int", "long", "float", "double"] {
        let node = capitalised(ty) + "Node";
        _ = writeln!(
            wrappers,
            "/** A node that holds a value, as a `{ty}` on a right side becomes. */
            public module {node}({ty} value) {{
                /** The value. */ public {ty} getValue() {{ return value; }}
                /** The value, so that the node can stand for it. */ public {ty} {ty}Value() {{ return value; }}
            }}"
        );
        _ = writeln!(
            functions,
            "/** The value that a node holds. */ public static {ty} {ty}Value({node} node) {{ return node.value; }}"
        );
    }
    library.source("wrappers.xl", format!("{wrappers}@Partial class Library {{\n{functions}}}\n"));
}
