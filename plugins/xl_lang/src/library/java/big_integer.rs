//! The arithmetic of `BigInteger`.

use num_bigint::{BigInt, Sign};

use super::numbers::{not_a_number, radix_or_ten, signed_digits};
use crate::{
    library::{
        Builder,
        native::{Argument, Outcome},
    },
    machine::{Fault, Machine, Ref, Text},
};

/// A native call cannot be interrupted, and at this size the slowest takes seconds.
const MAX_BITS: u64 = 1 << 22;

fn arithmetic(message: &str) -> Fault {
    Fault::raise("ArithmeticException", message)
}

fn check_size(bits: u64) -> Result<(), Fault> {
    if bits > MAX_BITS {
        Err(arithmetic("BigInteger would overflow supported range"))
    } else {
        Ok(())
    }
}

impl Argument for BigInt {
    fn load(bits: u64, machine: &Machine) -> Result<Self, Fault> {
        let digits = machine
            .state
            .heap
            .slots(Ref(bits))
            .and_then(|fields| machine.state.heap.slots(Ref(*fields.first()?)));
        let (&sign, magnitude) =
            digits.and_then(<[u64]>::split_first).ok_or_else(|| Fault::null("use a BigInteger"))?;
        let sign = if (sign as i32) < 0 { Sign::Minus } else { Sign::Plus };
        Ok(Self::new(sign, magnitude.iter().map(|&digit| digit as u32).collect()))
    }
}

impl Outcome for BigInt {
    fn store(self, machine: &mut Machine) -> Result<u64, Fault> {
        check_size(self.bits())?;
        let [class, ints] = ["BigInteger", "int[]"]
            .map(|name| machine.program.library_class(name).expect("the library declares it"));
        let array = machine.new_array(ints, self.iter_u32_digits().len() as i64 + 1)?;
        let sign = self.cmp(&Self::ZERO) as i32;
        let digits = [sign].into_iter().chain(self.iter_u32_digits().map(u32::cast_signed));
        machine
            .elements_mut(array)?
            .iter_mut()
            .zip(digits)
            .for_each(|(slot, digit)| *slot = digit as u64);
        let object = machine.new_object(class);
        machine.elements_mut(object)?.fill(array.0);
        Ok(object.0)
    }
}

fn parse(text: Text, radix: i32) -> Result<BigInt, Fault> {
    let radix = signed_digits(&text, radix)?;
    check_size(text.len() as u64 * u64::from(radix.ilog2()))?;
    BigInt::parse_bytes(text.as_bytes(), radix).ok_or_else(|| not_a_number(&text))
}

fn divisor(value: BigInt) -> Result<BigInt, Fault> {
    if value == BigInt::ZERO { Err(arithmetic("BigInteger divide by zero")) } else { Ok(value) }
}

fn pow(base: BigInt, exponent: i32) -> Result<BigInt, Fault> {
    let exponent = u32::try_from(exponent).map_err(|_| arithmetic("Negative exponent"))?;
    check_size(base.bits().saturating_sub(1) * u64::from(exponent))?;
    Ok(base.pow(exponent))
}

fn shift(value: BigInt, left: i64) -> Result<BigInt, Fault> {
    if left < 0 || value == BigInt::ZERO {
        return Ok(value >> left.unsigned_abs());
    }
    check_size(left.unsigned_abs()).map(|()| value << left)
}

pub(super) fn declare(library: &mut Builder) {
    let mut class = library
        .source("java/big_integer.xl", include_str!("big_integer.xl"))
        .class("java.math.BigInteger");
    let operations: [(_, _, fn(BigInt, BigInt) -> Result<BigInt, Fault>); 8] = [
        ("add", "The sum.", |a, b| Ok(a + b)),
        ("subtract", "The difference.", |a, b| Ok(a - b)),
        ("multiply", "The product.", |a, b| Ok(a * b)),
        ("divide", "The quotient, rounded towards zero.", |a, b| Ok(a / divisor(b)?)),
        ("remainder", "The remainder, with the sign of this number.", |a, b| Ok(a % divisor(b)?)),
        ("and", "The bits that both have.", |a, b| Ok(a & b)),
        ("or", "The bits that either has.", |a, b| Ok(a | b)),
        ("xor", "The bits in which they differ.", |a, b| Ok(a ^ b)),
    ];
    for (name, doc, function) in operations {
        class.method(&format!("public BigInteger {name}(BigInteger other)"), doc, function);
    }
    class
        .method("private static BigInteger parse(String text, int radix)", "", parse)
        .method("public static BigInteger valueOf(long value)", "The same number.", |value: i64| {
            BigInt::from(value)
        })
        .method("public BigInteger pow(int exponent)", "A power.", pow)
        .method("public BigInteger sqrt()", "The square root, rounded downwards.", |a: BigInt| {
            if a < BigInt::ZERO { Err(arithmetic("Negative BigInteger")) } else { Ok(a.sqrt()) }
        })
        .method(
            "public BigInteger shiftLeft(int bits)",
            "The number times a power of two.",
            |a: BigInt, bits: i32| shift(a, bits.into()),
        )
        .method(
            "public BigInteger shiftRight(int bits)",
            "The number over a power of two, rounded downwards.",
            |a: BigInt, bits: i32| shift(a, -i64::from(bits)),
        )
        .method(
            "public boolean testBit(int bit)",
            "Whether a bit is set.",
            |a: BigInt, bit: i32| {
                u64::try_from(bit)
                    .map(|bit| a.bit(bit))
                    .map_err(|_| arithmetic("Negative bit address"))
            },
        )
        .method("public int bitLength()", "The number of bits, without the sign.", |a: BigInt| {
            (if a < BigInt::ZERO { !a } else { a }).bits() as i32
        })
        .method(
            "public int compareTo(BigInteger other)",
            "The order of the two: -1, 0 or 1.",
            |a: BigInt, b: BigInt| a.cmp(&b) as i32,
        )
        .method(
            "public String toString(int radix)",
            "The digits in a base.",
            |a: BigInt, radix: i32| a.to_str_radix(radix_or_ten(radix)),
        );
}
