//! The scalars that are constants, as numbers and as exact integers.

use std::cmp::Ordering;

use super::Scalar;

/// Below this, an `f64` holds every integer.
const WHOLE_NUMBERS: u64 = 1 << 53;

impl Scalar {
    pub(crate) fn integer(integer: i128) -> Self {
        if integer.unsigned_abs() < WHOLE_NUMBERS.into() {
            Self::Number(integer as f64)
        } else {
            Self::Large(integer)
        }
    }

    /// The value of a constant, to the nearest number.
    #[inline]
    pub(crate) fn number(self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(number),
            Self::Large(integer) => Some(integer as f64),
            _ => None,
        }
    }

    /// The value of a constant that is an integer, and cannot be a rounded one.
    pub(crate) fn whole(self) -> Option<i128> {
        match self {
            Self::Number(number) if number.fract() == 0.0 && number.abs() < WHOLE_NUMBERS as f64 => {
                Some(number as i128)
            }
            Self::Large(integer) => Some(integer),
            _ => None,
        }
    }

    /// The exact order of two constants.
    pub(crate) fn compare(self, other: Self) -> Option<Ordering> {
        match (self.whole(), other.whole()) {
            (Some(a), Some(b)) => Some(a.cmp(&b)),
            _ => self.number()?.partial_cmp(&other.number()?),
        }
    }
}
