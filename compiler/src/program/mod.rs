//! What the compiler produces: classes, functions and patterns, linked by number.

mod arithmetic;
mod bytecode;
pub(crate) mod edge_bits;
mod flow;
mod pattern;

pub use arithmetic::{Arithmetic, Operation, Relation, Unary};
pub use bytecode::{Address, Function, Handler, Op, Purpose, Reg, SearchSite};
pub use pattern::{Bounds, Mask, Part, Pattern, Var, Variable, Walk};

use crate::source::{Sources, Span};

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            /// The position in its list.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// A position in [`Program::classes`].
    ClassId;
    /// A position in [`Program::fields`].
    FieldId;
    /// A position in [`Program::functions`].
    FunctionId;
}

/// A static type.
///
/// Every value is 64 bits: an integer, char or boolean widened with its sign, a float or double as
/// its bits, and a reference as the machine pleases, with zero for `null`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    Void,
    Boolean,
    Byte,
    Short,
    Char,
    Int,
    Long,
    Float,
    Double,
    /// A class, an interface or an array.
    Class(ClassId),
    /// The type of `null`.
    Null,
    /// The type of what could not be checked. It fits everywhere, so that one fault gives one message.
    Error,
}

impl Ty {
    /// Whether values of the type are references.
    pub fn is_reference(self) -> bool {
        matches!(self, Self::Class(_) | Self::Null)
    }

    /// Whether it is `byte`, `short`, `char`, `int` or `long`.
    pub fn is_integral(self) -> bool {
        matches!(self, Self::Byte | Self::Short | Self::Char | Self::Int | Self::Long)
    }

    /// Whether it is integral, `float` or `double`.
    pub fn is_numeric(self) -> bool {
        self.is_integral() || matches!(self, Self::Float | Self::Double)
    }

    /// Whether it is numeric or `boolean`.
    pub fn is_primitive(self) -> bool {
        self.is_numeric() || self == Self::Boolean
    }

    /// The class, if the type is one.
    pub fn class(self) -> Option<ClassId> {
        if let Self::Class(class) = self { Some(class) } else { None }
    }

    /// The keyword of a type that is no class.
    pub fn keyword(self) -> Option<&'static str> {
        Some(match self {
            Self::Void => "void",
            Self::Boolean => "boolean",
            Self::Byte => "byte",
            Self::Short => "short",
            Self::Char => "char",
            Self::Int => "int",
            Self::Long => "long",
            Self::Float => "float",
            Self::Double => "double",
            Self::Null => "null",
            Self::Class(_) | Self::Error => return None,
        })
    }
}

/// A compiled model, with as much of the library as it uses.
#[derive(Debug)]
pub struct Program {
    /// The text that spans refer to.
    pub sources: Sources,
    /// Every class of the model and of the library.
    pub classes: Vec<Class>,
    /// Every field of those classes.
    pub fields: Vec<Field>,
    /// The code that can be reached.
    pub functions: Vec<Function>,
    /// The string literals.
    pub strings: Vec<String>,
    /// The left sides of rules, and the queries.
    pub patterns: Vec<Pattern>,
    /// The fields that are given rates.
    pub rates: Vec<Rate>,
    /// Initialises the constants, and then makes the instance of each file in order.
    pub start: FunctionId,
    /// The class of each `.rgg` file, with the static field that holds its one instance.
    pub files: Vec<(ClassId, FieldId)>,
    /// The class whose methods a host calls, if the model has one.
    pub main: Option<Main>,
    /// The library's methods that are marked `@Export`, by name.
    pub exports: Vec<(String, FunctionId)>,
}

/// A field that `:'=` or `:''=` names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rate {
    /// The field.
    pub field: FieldId,
    /// The class whose instances have it integrated, which may be narrower than the one that declares it.
    pub class: ClassId,
    /// Whether its second derivative is given.
    pub second: bool,
    /// The absolute and the relative tolerance of its `@Tolerance`.
    pub tolerance: [Option<f64>; 2],
}

/// The class of the file that declares `init` or the methods to run.
#[derive(Debug)]
pub struct Main {
    /// The class.
    pub class: ClassId,
    /// The static field that holds its one instance.
    pub instance: FieldId,
    /// Its methods without parameters, inherited ones too.
    pub methods: Vec<Entry>,
}

/// A method that a host can call.
#[derive(Debug)]
pub struct Entry {
    /// Its name.
    pub name: String,
    /// Its code, which takes the instance unless the method is static.
    pub function: FunctionId,
    /// Whether the model declares it public and void, so that a user would call it.
    pub offered: bool,
    /// The other files that offer a method of this name, unless the main one says that it is that.
    pub rivals: Vec<ClassId>,
}

/// A class, an interface or an array type.
#[derive(Debug)]
pub struct Class {
    /// The name without package or outer class.
    pub name: String,
    /// The name that Java's `Class.getName` gives.
    pub full_name: String,
    /// Where it is declared.
    pub span: Span,
    /// The class that it extends.
    pub superclass: Option<ClassId>,
    /// Itself and every type that it can be assigned to, sorted.
    pub supertypes: Vec<ClassId>,
    /// For an array, the type of its elements.
    pub element: Option<Ty>,
    /// Whether it is an interface.
    pub is_interface: bool,
    /// Whether its instances are nodes, which live in the graph and not on the heap.
    pub is_node: bool,
    /// Whether it belongs to the library.
    pub is_library: bool,
    /// For a node class marked `@Component`, the Rust component that holds its fields.
    pub component: Option<String>,
    /// The fields that it declares.
    pub fields: Vec<FieldId>,
    /// For each slot of an instance on the heap, whether it holds a reference.
    pub slots: Vec<bool>,
    /// The code for each selector of [`Op::CallVirtual`]. Empty if the class has no instances.
    pub vtable: Vec<Option<FunctionId>>,
    /// What [`Op::InitClass`] runs.
    pub static_init: Option<FunctionId>,
    /// Its instantiation rule, which takes the node.
    pub instantiation: Option<FunctionId>,
}

/// A field of a class.
#[derive(Debug)]
pub struct Field {
    /// Its name.
    pub name: String,
    /// The class that declares it.
    pub class: ClassId,
    /// Its type.
    pub ty: Ty,
    /// Where its value is.
    pub storage: Storage,
    /// Whether a host can replace its initial value.
    pub setting: Setting,
}

/// Where the value of a field is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Storage {
    /// Once for each instance of the program.
    Static,
    /// In this slot of an object on the heap.
    Heap(u32),
    /// In a component of the node, as the property with this name.
    Node(String),
    /// In a table beside the graph, because few nodes have a value: marked `@Sparse`.
    Sparse,
}

/// Whether the initial value of a field can be replaced for one instance of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    /// No: it is not a field of the model, or it is no number, boolean or text.
    No,
    /// Yes, through [`Op::Setting`].
    Yes,
    /// No: the compiler had to know its value at this place.
    Folded(Span),
}

impl Program {
    /// Whether an instance of `class` is also one of `supertype`.
    #[inline]
    pub fn is_subclass(&self, class: ClassId, supertype: ClassId) -> bool {
        class == supertype
            || self.classes[class.index()].supertypes.binary_search(&supertype).is_ok()
    }

    /// The name of a type as a model would write it.
    pub fn type_name(&self, ty: Ty) -> &str {
        ty.class()
            .map_or_else(|| ty.keyword().unwrap_or("?"), |class| &self.classes[class.index()].name)
    }
}
