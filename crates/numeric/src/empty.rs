use crate::Interval;

/// The proof that a set has no member.
///
/// The one way to make it is to show [a proven lower bound above a proven upper one](Interval::nonempty). So code
/// that returns `Result<_, Empty>` cannot drop a set by accident, as it could with `None`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Empty(());

impl Interval {
    /// These bounds on some value, unless they have crossed.
    ///
    /// # Errors
    /// If they have, which proves that there is no such value.
    #[inline]
    pub fn nonempty(self) -> Result<Self, Empty> {
        if self.is_empty() { Err(Empty(())) } else { Ok(self) }
    }
}
