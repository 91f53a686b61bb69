//! The classes that box primitive values. What they have in common is written once, as templates.

use crate::library::Builder;

/// In the templates `$Box` is the class and `$type` its primitive type.
const EVERY_BOX: &str = "
    /** The boxed value. */ public final $type value;
    /** A new box. */ public $Box($type value) { this.value = value; }
    /** Whether the other is a `$Box` of the same value. */
    public boolean equals(Object other) { return other instanceof $Box && compare(value, (($Box) other).value) == 0; }
    /** Java's hash of the value. */ public int hashCode() { return hashCode(value); }
    /** Java's hash of a value. */ public static int hashCode($type value) { $hash }
    /** The order of this and another `$Box`. */
    public int compareTo(Object other) { return compare(value, (($Box) other).value); }
    /** The order of two values. */ public static int compare($type a, $type b) { $compare }
    /** The value as text. */ public String toString() { return \"\" + value; }
    /** A value as text. */ public static String toString($type value) { return \"\" + value; }
    /** A box for the value. */ public static $Box valueOf($type value) { $valueOf }";

const NUMBER: &str = "
    /** The value, cast to `int`. */ public int intValue() { return (int) value; }
    /** The value, cast to `long`. */ public long longValue() { return (long) value; }
    /** The value, cast to `float`. */ public float floatValue() { return (float) value; }
    /** The value, cast to `double`. */ public double doubleValue() { return (double) value; }";

const PARSED: &str = "
    /** A new box for what a text spells. */ public $Box(String text) { value = $parse(text); }
    /** A box for what a text spells. */ public static $Box valueOf(String text) { return valueOf($parse(text)); }";

const WHOLE: &str = "
    /** The number with these decimal digits. */ public static $type $parse(String text) { return $parse(text, 10); }
    /** A box for the number with these digits in a base. */
    public static $Box valueOf(String text, int radix) { return valueOf($parse(text, radix)); }";

const ORDERED: &str = "
    /** The smaller value. */ public static $type min($type a, $type b) { return Math.min(a, b); }
    /** The greater value. */ public static $type max($type a, $type b) { return Math.max(a, b); }";

/// Java shares the boxes of small values, which `==` shows.
const SHARED: &str = "
        if (value < -128 || value > 127) return new $Box(value);
        if (shared == null) shared = new $Box[256];
        int at = (int) value + 128;
        if (shared[at] == null) shared[at] = new $Box(value);
        return shared[at];";

const INTEGRAL: &str = "
    private static $Box[] shared;
    /** The least value. */ public static final $type MIN_VALUE = $min;
    /** The greatest value. */ public static final $type MAX_VALUE = $max;";

const REAL: &str = "
    /** The least positive value. */ public static final $type MIN_VALUE = $min;
    /** The greatest finite value. */ public static final $type MAX_VALUE = $max;
    /** Greater than every number. */ public static final $type POSITIVE_INFINITY = 1f / 0f;
    /** Less than every number. */ public static final $type NEGATIVE_INFINITY = -1f / 0f;
    /** Not a number. */ public static final $type NaN = 0f / 0f;
    /** Whether a value is not a number. */ public static boolean isNaN($type value) { return value != value; }
    /** Whether a value is infinite. */ public static boolean isInfinite($type value) { return Math.abs(value) > MAX_VALUE; }
    /** Whether a value is a finite number. */ public static boolean isFinite($type value) { return Math.abs(value) <= MAX_VALUE; }
    /** Whether the value is not a number. */ public boolean isNaN() { return value != value; }
    /** Whether the value is infinite. */ public boolean isInfinite() { return isInfinite(value); }";

const BOOLEAN: &str = "
    /** The box of `true`. */ public static final Boolean TRUE = new Boolean(true);
    /** The box of `false`. */ public static final Boolean FALSE = new Boolean(false);
    /** Whether the text is \"true\", in any case. */
    public static boolean parseBoolean(String text) { return \"true\".equalsIgnoreCase(text); }
    /** The value. */ public boolean booleanValue() { return value; }";

const CHARACTER: &str = "
    /** The value. */ public char charValue() { return value; }";

/// One class: its name and type, its templates, and the words that fill them in.
struct Kind {
    class: &'static str,
    primitive: &'static str,
    members: &'static [&'static str],
    range: [&'static str; 2],
    hash: &'static str,
    compare: &'static str,
    value_of: &'static str,
}

const INTEGER: Kind = Kind {
    class: "Integer",
    primitive: "int",
    members: &[NUMBER, INTEGRAL, PARSED, WHOLE, ORDERED],
    range: ["0x80000000", "0x7fffffff"],
    hash: "return value;",
    compare: "return a < b ? -1 : a == b ? 0 : 1;",
    value_of: SHARED,
};

const SHORT: Kind = Kind {
    class: "Short",
    primitive: "short",
    members: &[NUMBER, INTEGRAL, PARSED, WHOLE],
    range: ["-32768", "32767"],
    compare: "return a - b;",
    ..INTEGER
};

const DOUBLE: Kind = Kind {
    class: "Double",
    primitive: "double",
    members: &[NUMBER, REAL, PARSED, ORDERED],
    range: ["4.9e-324", "1.7976931348623157e308"],
    hash: "return Long.hashCode(doubleToLongBits(value));",
    compare: "return a < b ? -1 : a > b ? 1 : Long.compare(Double.doubleToLongBits(a), Double.doubleToLongBits(b));",
    value_of: "return new $Box(value);",
};

const KINDS: [Kind; 8] = [
    Kind {
        class: "Boolean",
        primitive: "boolean",
        members: &[BOOLEAN, PARSED],
        range: ["false", "true"],
        hash: "return value ? 1231 : 1237;",
        compare: "return a == b ? 0 : a ? 1 : -1;",
        value_of: "return value ? TRUE : FALSE;",
    },
    Kind {
        class: "Character",
        primitive: "char",
        members: &[CHARACTER, INTEGRAL],
        range: ["0", "65535"],
        ..SHORT
    },
    Kind { class: "Byte", primitive: "byte", range: ["-128", "127"], ..SHORT },
    SHORT,
    INTEGER,
    Kind {
        class: "Long",
        primitive: "long",
        range: ["0x8000000000000000L", "0x7fffffffffffffffL"],
        hash: "return (int) (value ^ (value >>> 32));",
        ..INTEGER
    },
    Kind {
        class: "Float",
        primitive: "float",
        range: ["1.4e-45f", "3.4028235e38f"],
        hash: "return floatToIntBits(value);",
        ..DOUBLE
    },
    DOUBLE,
];

impl Kind {
    fn source(&self) -> String {
        let base = if self.members.contains(&NUMBER) { "Number" } else { "Object" };
        let text = format!(
            "package java.lang;\n/** A `$type` as an object. */\n\
             public final class $Box extends {base} implements Comparable, Serializable {{{EVERY_BOX}{}\n}}\n",
            self.members.concat()
        );
        let parse = format!("parse{}", self.class.replace("Integer", "Int"));
        let words = [
            ("$parse", &*parse),
            ("$hash", self.hash),
            ("$compare", self.compare),
            ("$valueOf", self.value_of),
            ("$min", self.range[0]),
            ("$max", self.range[1]),
            ("$Box", self.class),
            ("$type", self.primitive),
        ];
        words.iter().fold(text, |text, (word, meaning)| text.replace(word, meaning))
    }
}

pub(super) fn declare(library: &mut Builder) {
    for kind in &KINDS {
        library.source(&format!("java/{}.xl", kind.class), kind.source());
    }
}
