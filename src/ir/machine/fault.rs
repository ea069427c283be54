//! Undefined behaviour, and the results that may come with it.

use super::Bits;
use std::fmt;

/// The result of an operation, and the reason if it is undefined.
pub(crate) type Computed = (Bits, Option<Fault>);

/// A kind of undefined behaviour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fault {
    Overflow,
    DivisionByZero,
    BadShift,
    BadConversion,
    OutOfBounds,
    UseAfterFree,
    /// A pointer is moved far outside its object.
    WildPointer,
    BadFree,
    BadCall,
    BadLength,
    Unreachable,
    Unsequenced,
    /// The compiler may take another order of evaluation than ours, and it matters. This is not undefined: it stops a
    /// proof, but a failing run goes on, as only its replay can confirm it.
    OpenOrder,
    BadJump,
    BadVariadic,
    /// A library function is given a pointer through which it cannot read.
    BadArgument,
}

impl Fault {
    /// Whether the run either ends there or goes on unchanged, so that a proof of safety need not
    /// exclude it.
    pub fn is_harmless(self) -> bool {
        self == Fault::BadArgument
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Fault::Overflow => "signed overflow",
            Fault::DivisionByZero => "division by zero",
            Fault::BadShift => "a shift by a count out of range",
            Fault::BadConversion => "a conversion of a floating-point value out of range",
            Fault::OutOfBounds => "an access out of bounds",
            Fault::UseAfterFree => "a use of an object after its lifetime",
            Fault::WildPointer => "moving a pointer far outside its object",
            Fault::BadFree => "an invalid free",
            Fault::BadCall => "a call through an invalid pointer",
            Fault::BadLength => "an array length that is not positive",
            Fault::Unreachable => "reaching code marked unreachable",
            Fault::Unsequenced => {
                "a change that is unsequenced with another use of the same object"
            }
            Fault::OpenOrder => "depending on the order of evaluation",
            Fault::BadJump => "a `longjmp` to a function that has returned",
            Fault::BadVariadic => "a variadic argument that is fetched as another kind of number",
            Fault::BadArgument => "a null, dangling or short buffer in a call of the C library",
        })
    }
}
