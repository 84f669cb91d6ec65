//! Dot products and linear combinations of a panel's rows.

use super::{vectors, vectors_mut};
use crate::Panel;

kernel! {
    fn dots(simd, panel: &'a Panel, vector: &'a [f64], out: &'a mut [f64]) {
        for (row, out) in panel.data().chunks_exact(panel.stride()).zip(out) {
            let mut sum = simd.splat_f64s(0.0);
            for (&a, &x) in vectors::<S>(row).iter().zip(vectors::<S>(vector)) {
                sum = simd.mul_add_e_f64s(a, x, sum);
            }
            *out = simd.reduce_sum_f64s(sum);
        }
    }
}

kernel! {
    fn absolute_dots(simd, panel: &'a Panel, vector: &'a [f64], out: &'a mut [f64]) {
        for (row, out) in panel.data().chunks_exact(panel.stride()).zip(out) {
            let mut sum = simd.splat_f64s(0.0);
            for (&a, &x) in vectors::<S>(row).iter().zip(vectors::<S>(vector)) {
                sum = simd.mul_add_e_f64s(simd.abs_f64s(a), x, sum);
            }
            *out = simd.reduce_sum_f64s(sum);
        }
    }
}

kernel! {
    fn add_rows<T: Iterator<Item = (usize, f64)>>(simd, target: &'a mut [f64], source: &'a Panel, terms: T) {
        let target = vectors_mut::<S>(target);
        for (index, factor) in terms {
            let factor = simd.splat_f64s(factor);
            for (sum, &a) in target.iter_mut().zip(vectors::<S>(source.padded(index))) {
                *sum = simd.mul_add_e_f64s(factor, a, *sum);
            }
        }
    }
}

kernel! {
    fn scale_rows<T: Iterator<Item = (usize, f64)>>(simd, panel: &'a mut Panel, factors: T) {
        for (index, factor) in factors {
            let factor = simd.splat_f64s(factor);
            for a in vectors_mut::<S>(panel.padded_mut(index)) {
                *a = simd.mul_f64s(factor, *a);
            }
        }
    }
}

kernel! {
    fn sum_rows<T: Iterator<Item = (usize, f64)>>(simd, target: &'a mut [f64], rows: &'a [f64], terms: T) {
        let (target, rows) = (vectors_mut::<S>(target), vectors::<S>(rows));
        let stride = target.len();
        if let [sum] = target {
            let mut total = simd.splat_f64s(0.0);
            for (index, factor) in terms {
                total = simd.mul_add_e_f64s(simd.splat_f64s(factor), rows[index], total);
            }
            *sum = total;
            return;
        }
        target.fill(simd.splat_f64s(0.0));
        for (index, factor) in terms {
            let factor = simd.splat_f64s(factor);
            for (sum, &a) in target.iter_mut().zip(&rows[index * stride..][..stride]) {
                *sum = simd.mul_add_e_f64s(factor, a, *sum);
            }
        }
    }
}
