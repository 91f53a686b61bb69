//! Java's arithmetic on 64-bit values. Constant folding, the machine and deferred assignments share it.

use core::cmp::Ordering;

use super::Ty;

/// A kind of number as it is kept in a register.
trait Number: Copy {
    fn load(bits: u64) -> Self;
    fn store(self) -> u64;
}

macro_rules! numbers {
    ($($ty:ty: $load:expr, $store:expr;)*) => {$(
        impl Number for $ty {
            #[inline(always)]
            fn load(bits: u64) -> Self {
                $load(bits)
            }

            #[inline(always)]
            fn store(self) -> u64 {
                $store(self)
            }
        }
    )*};
}

numbers! {
    i32: |bits| bits as i32, |value| value as u64;
    i64: |bits| bits as i64, |value| value as u64;
    f32: |bits| f32::from_bits(bits as u32), |value: f32| u64::from(value.to_bits());
    f64: f64::from_bits, f64::to_bits;
}

/// An operator on two numbers, whatever their type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Pow,
    Min,
    Max,
    Compare,
    Shl,
    Shr,
    UnsignedShr,
    And,
    Or,
    Xor,
}

macro_rules! arithmetic {
    ($($name:ident: $operation:ident $ty:pat => |$a:ident, $b:ident: $rust:ty| $body:expr;)*) => {
        /// An [`Operation`] on one type.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Arithmetic {
            $($name,)*
        }

        impl Arithmetic {
            /// The operation on `boolean`, `int`, `long`, `float` or `double`, if there is one.
            pub fn new(operation: Operation, ty: Ty) -> Option<Self> {
                match (operation, ty) {
                    $((Operation::$operation, $ty) => Some(Self::$name),)*
                    _ => None,
                }
            }

            /// The result. The caller checks [`divides_integers`](Self::divides_integers) first.
            #[inline(always)]
            pub fn apply(self, a: u64, b: u64) -> u64 {
                match self {
                    $(Self::$name => {
                        let ($a, $b) = (<$rust>::load(a), <$rust>::load(b));
                        Number::store($body)
                    })*
                }
            }

            /// [`apply`](Self::apply) for many pairs, in a loop that vector instructions can do.
            #[inline(always)]
            pub fn apply_to_all<const N: usize>(self, a: &[u64; N], b: &[u64; N], results: &mut [u64; N]) {
                match self {
                    $(Self::$name => for at in 0..N {
                        let ($a, $b) = (<$rust>::load(a[at]), <$rust>::load(b[at]));
                        results[at] = Number::store($body);
                    })*
                }
            }

            /// [`apply`](Self::apply) as a plain function.
            pub fn function(self) -> fn(u64, u64) -> u64 {
                match self {
                    $(Self::$name => |a, b| Self::$name.apply(a, b),)*
                }
            }
        }
    };
}

arithmetic! {
    DivInt: Div Ty::Int => |a, b: i32| if b == 0 { 0 } else { a.wrapping_div(b) };
    RemInt: Rem Ty::Int => |a, b: i32| a.checked_rem(b).unwrap_or(0);
    DivLong: Div Ty::Long => |a, b: i64| if b == 0 { 0 } else { a.wrapping_div(b) };
    RemLong: Rem Ty::Long => |a, b: i64| a.checked_rem(b).unwrap_or(0);
    AddInt: Add Ty::Int => |a, b: i32| a.wrapping_add(b);
    SubInt: Sub Ty::Int => |a, b: i32| a.wrapping_sub(b);
    MulInt: Mul Ty::Int => |a, b: i32| a.wrapping_mul(b);
    ShlInt: Shl Ty::Int => |a, b: i32| a.wrapping_shl(b as u32);
    ShrInt: Shr Ty::Int => |a, b: i32| a.wrapping_shr(b as u32);
    UnsignedShrInt: UnsignedShr Ty::Int => |a, b: i32| (a as u32).wrapping_shr(b as u32) as i32;
    AddLong: Add Ty::Long => |a, b: i64| a.wrapping_add(b);
    SubLong: Sub Ty::Long => |a, b: i64| a.wrapping_sub(b);
    MulLong: Mul Ty::Long => |a, b: i64| a.wrapping_mul(b);
    ShlLong: Shl Ty::Long => |a, b: i64| a.wrapping_shl(b as u32);
    ShrLong: Shr Ty::Long => |a, b: i64| a.wrapping_shr(b as u32);
    UnsignedShrLong: UnsignedShr Ty::Long => |a, b: i64| (a as u64).wrapping_shr(b as u32) as i64;
    And: And Ty::Boolean | Ty::Int | Ty::Long => |a, b: i64| a & b;
    Or: Or Ty::Boolean | Ty::Int | Ty::Long => |a, b: i64| a | b;
    Xor: Xor Ty::Boolean | Ty::Int | Ty::Long => |a, b: i64| a ^ b;
    MinInteger: Min Ty::Int | Ty::Long => |a, b: i64| a.min(b);
    MaxInteger: Max Ty::Int | Ty::Long => |a, b: i64| a.max(b);
    CompareInteger: Compare Ty::Int | Ty::Long => |a, b: i64| a.cmp(&b) as i32;
    AddFloat: Add Ty::Float => |a, b: f32| a + b;
    SubFloat: Sub Ty::Float => |a, b: f32| a - b;
    MulFloat: Mul Ty::Float => |a, b: f32| a * b;
    DivFloat: Div Ty::Float => |a, b: f32| a / b;
    RemFloat: Rem Ty::Float => |a, b: f32| a % b;
    PowFloat: Pow Ty::Float => |a, b: f32| power(f64::from(a), f64::from(b)) as f32;
    MinFloat: Min Ty::Float => |a, b: f32| least(f64::from(a), f64::from(b)) as f32;
    MaxFloat: Max Ty::Float => |a, b: f32| -least(-f64::from(a), -f64::from(b)) as f32;
    CompareFloat: Compare Ty::Float => |a, b: f32| a.partial_cmp(&b).unwrap_or(Ordering::Less) as i32;
    AddDouble: Add Ty::Double => |a, b: f64| a + b;
    SubDouble: Sub Ty::Double => |a, b: f64| a - b;
    MulDouble: Mul Ty::Double => |a, b: f64| a * b;
    DivDouble: Div Ty::Double => |a, b: f64| a / b;
    RemDouble: Rem Ty::Double => |a, b: f64| a % b;
    PowDouble: Pow Ty::Double => |a, b: f64| power(a, b);
    MinDouble: Min Ty::Double => |a, b: f64| least(a, b);
    MaxDouble: Max Ty::Double => |a, b: f64| -least(-a, -b);
    CompareDouble: Compare Ty::Double => |a, b: f64| a.partial_cmp(&b).unwrap_or(Ordering::Less) as i32;
}

impl Arithmetic {
    /// Whether the operands can change places.
    pub(crate) fn commutes(self) -> bool {
        use Arithmetic::*;
        matches!(
            self,
            AddInt | MulInt | AddLong | MulLong | AddFloat | MulFloat | AddDouble | MulDouble
        )
    }

    /// Whether a second operand of zero is an `ArithmeticException`.
    #[inline(always)]
    pub fn divides_integers(self) -> bool {
        matches!(self, Self::DivInt | Self::RemInt | Self::DivLong | Self::RemLong)
    }
}

/// Java's `Math.pow`, which unlike C's has no value for one to the power of NaN or infinity.
fn power(base: f64, exponent: f64) -> f64 {
    if base.abs() == 1.0 && !exponent.is_finite() { f64::NAN } else { base.powf(exponent) }
}

/// Java's `Math.min`: NaN wins, and negative zero is less than zero.
#[inline(always)]
fn least(a: f64, b: f64) -> f64 {
    // Without branches. The two differ only in the sign of zero, or with NaN.
    let (one, other) = (if a < b { a } else { b }, if b < a { b } else { a });
    let least = f64::from_bits(one.to_bits() | other.to_bits());
    if a.is_nan() | b.is_nan() { f64::NAN } else { least }
}

macro_rules! unary {
    ($($name:ident: |$a:ident: $rust:ty| $body:expr;)*) => {
        /// An operation on one number, or a conversion.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Unary {
            $($name,)*
        }

        impl Unary {
            /// The result.
            #[inline(always)]
            pub fn apply(self, a: u64) -> u64 {
                match self {
                    $(Self::$name => {
                        let $a = <$rust>::load(a);
                        Number::store($body)
                    })*
                }
            }

            /// [`apply`](Self::apply) for many numbers, in a loop that vector instructions can do.
            #[inline(always)]
            pub fn apply_to_all<const N: usize>(self, a: &[u64; N], results: &mut [u64; N]) {
                match self {
                    $(Self::$name => for at in 0..N {
                        let $a = <$rust>::load(a[at]);
                        results[at] = Number::store($body);
                    })*
                }
            }
        }
    };
}

// Rust's casts saturate and take NaN to zero, as Java's do.
unary! {
    NegInt: |a: i32| a.wrapping_neg();
    NegLong: |a: i64| a.wrapping_neg();
    NegFloat: |a: f32| -a;
    NegDouble: |a: f64| -a;
    Complement: |a: i64| !a;
    IntegerToByte: |a: i64| i32::from(a as i8);
    IntegerToShort: |a: i64| i32::from(a as i16);
    IntegerToChar: |a: i64| i32::from(a as u16);
    IntegerToInt: |a: i64| a as i32;
    IntegerToFloat: |a: i64| a as f32;
    IntegerToDouble: |a: i64| a as f64;
    FloatToInt: |a: f32| a as i32;
    FloatToLong: |a: f32| a as i64;
    FloatToDouble: |a: f32| f64::from(a);
    DoubleToInt: |a: f64| a as i32;
    DoubleToLong: |a: f64| a as i64;
    DoubleToFloat: |a: f64| a as f32;
}

impl Unary {
    /// The steps of a cast from one numeric type to another.
    pub fn conversion(from: Ty, to: Ty) -> impl Iterator<Item = Self> {
        let first = match (from, to) {
            _ if from == to => None,
            (Ty::Float, Ty::Double) => Some(Self::FloatToDouble),
            (Ty::Double, Ty::Float) => Some(Self::DoubleToFloat),
            (Ty::Float, Ty::Long) => Some(Self::FloatToLong),
            (Ty::Double, Ty::Long) => Some(Self::DoubleToLong),
            (Ty::Float, _) => Some(Self::FloatToInt),
            (Ty::Double, _) => Some(Self::DoubleToInt),
            (_, Ty::Float) => Some(Self::IntegerToFloat),
            (_, Ty::Double) => Some(Self::IntegerToDouble),
            (Ty::Long, Ty::Int) => Some(Self::IntegerToInt),
            _ => None,
        };
        let second = match to {
            _ if from == to => None,
            Ty::Byte => Some(Self::IntegerToByte),
            Ty::Short => Some(Self::IntegerToShort),
            Ty::Char => Some(Self::IntegerToChar),
            _ => None,
        };
        first.into_iter().chain(second)
    }
}

/// A comparison, as the set of orderings for which it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Relation(u8);

impl Relation {
    pub const LESS: Self = Self(0b0001);
    pub const EQUAL: Self = Self(0b0010);
    pub const GREATER: Self = Self(0b0100);
    pub const AT_MOST: Self = Self(0b0011);
    pub const AT_LEAST: Self = Self(0b0110);
    pub(crate) const UNEQUAL: Self = Self(0b1101);

    /// The relation that holds when this one does not, also for NaN.
    pub fn negated(self) -> Self {
        Self(!self.0 & 0b1111)
    }

    /// Whether `a` and `b` are so related.
    #[inline(always)]
    pub fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        let ordered = u8::from(a < b) | u8::from(a == b) << 1 | u8::from(a > b) << 2;
        self.0 & (ordered | u8::from(ordered == 0) << 3) != 0
    }

    /// Whether two values of a type are so related.
    pub(crate) fn holds_for(self, ty: Ty, a: u64, b: u64) -> bool {
        match ty {
            Ty::Float => self.holds(f32::load(a), f32::load(b)),
            Ty::Double => self.holds(f64::load(a), f64::load(b)),
            _ => self.holds(a as i64, b as i64),
        }
    }
}
