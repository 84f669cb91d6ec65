//! The inner loops. Each picks the widest vector instructions of the machine at run time.

/// Defines a function whose body is compiled for each instruction set, with `$simd` of type `S`.
macro_rules! kernel {
    (fn $name:ident $(<$generic:ident: $bound:path>)? ($simd:ident, $($argument:ident: $kind:ty),*) $body:block) => {
        #[inline]
        #[allow(single_use_lifetimes)]
        pub(crate) fn $name<'a $(, $generic: $bound)?>($($argument: $kind),*) {
            struct Call<'a $(, $generic)?> { $($argument: $kind),* }

            impl<'a $(, $generic: $bound)?> pulp::WithSimd for Call<'a $(, $generic)?> {
                type Output = ();

                #[inline(always)]
                fn with_simd<S: pulp::Simd>(self, $simd: S) {
                    let Self { $($argument),* } = self;
                    $body
                }
            }

            crate::kernels::instruction_set().dispatch(Call { $($argument),* })
        }
    };
}

mod exchange;
mod matrix_vector;
mod product;
mod rows;
mod spread;
mod substitute;
mod tanh;
#[cfg(test)]
mod tests;

pub(crate) use exchange::exchange;
pub(crate) use matrix_vector::{apply, apply_ball, dots_of_rows};
pub(crate) use product::multiply;
pub(crate) use rows::{absolute_dots, add_rows, dots, scale_rows, sum_rows};
pub(crate) use spread::{add_absolute_rows, add_product_row_norms, product_column_norms};
pub(crate) use substitute::substitute;
pub use substitute::{Line, LinePair};
pub(crate) use tanh::{tanh_ceilings, tanh_each, tanh_strips};

/// The rows of a wide matrix that are read side by side. A column of all of them would miss the cache at every row,
/// whereas the processor fetches ahead along a few.
const STREAMS: usize = 12;

/// Whether rows of this length are read [`STREAMS`] at a time.
#[inline(always)]
pub(crate) fn is_wide(stride: usize) -> bool {
    stride >= 128
}

#[cfg(not(test))]
#[inline(always)]
fn instruction_set() -> pulp::Arch {
    pulp::Arch::new()
}

#[cfg(test)]
use tests::instruction_set;

#[inline(always)]
fn vectors<S: pulp::Simd>(padded: &[f64]) -> &[S::f64s] {
    S::as_simd_f64s(padded).0
}

#[inline(always)]
fn vectors_mut<S: pulp::Simd>(padded: &mut [f64]) -> &mut [S::f64s] {
    S::as_mut_simd_f64s(padded).0
}
