//! The number types of ONNX, and how each rounds or wraps.

use crate::error::{Result, unsupported};

/// The type that the file declares for a tensor's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Element {
    Half,
    Brain,
    Float,
    Double,
    Integer { bytes: usize, signed: bool },
    Bool,
}

impl Element {
    pub(crate) const INT64: Self = Self::Integer { bytes: 8, signed: true };

    /// From a number of `TensorProto.DataType`.
    pub(crate) fn from_code(code: i64) -> Result<Self> {
        let integer = |bytes, signed| Self::Integer { bytes, signed };
        Ok(match code {
            1 => Self::Float,
            2 | 3 => integer(1, code == 3),
            4 | 5 => integer(2, code == 5),
            6 | 12 => integer(4, code == 6),
            7 | 13 => integer(8, code == 7),
            9 => Self::Bool,
            10 => Self::Half,
            11 => Self::Double,
            16 => Self::Brain,
            _ => {
                return Err(unsupported(format!(
                    "data type {code} is not supported; export the model in float32"
                )));
            }
        })
    }

    pub(crate) fn is_float(self) -> bool {
        !matches!(self, Self::Integer { .. } | Self::Bool)
    }

    pub(crate) fn is_integer(self) -> bool {
        matches!(self, Self::Integer { .. })
    }

    pub(crate) fn is_short_float(self) -> bool {
        matches!(self, Self::Half | Self::Brain)
    }

    /// The nearest value of a float type. Other types leave the number as it is.
    #[inline]
    pub(crate) fn round(self, number: f64) -> f64 {
        // With this many bits of fraction, this least exponent and this greatest value.
        let narrow = |fraction: i32, least: i32, greatest: f64| {
            let unit = libm::scalbn(1.0, libm::ilogb(number).clamp(least, 1023) - fraction);
            let nearest = (number / unit).round_ties_even() * unit;
            if nearest.abs() > greatest { f64::INFINITY.copysign(number) } else { nearest }
        };
        match self {
            Self::Half => narrow(10, -14, 65504.0),
            Self::Brain => narrow(7, -126, f32::MAX.into()),
            Self::Float => (number as f32).into(),
            Self::Double | Self::Integer { .. } | Self::Bool => number,
        }
    }

    /// The value of an integer type that has the same lowest bits.
    pub(crate) fn wrap(self, integer: i128) -> i128 {
        let unused = 128 - 8 * self.bytes() as u32;
        match self {
            Self::Integer { signed: true, .. } => integer << unused >> unused,
            _ => ((integer << unused) as u128 >> unused) as i128,
        }
    }

    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::Bool => 1,
            Self::Half | Self::Brain => 2,
            Self::Float => 4,
            Self::Double => 8,
            Self::Integer { bytes, .. } => bytes,
        }
    }
}
