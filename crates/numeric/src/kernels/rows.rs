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
    fn sum_rows<T: Iterator<Item = (usize, f64)>>(simd, target: &'a mut [f64], rows: &'a [f64], norm: &'a mut f64, terms: T) {
        let (target, rows) = (vectors_mut::<S>(target), vectors::<S>(rows));
        let (stride, zero) = (target.len(), simd.splat_f64s(0.0));
        if let [first, second] = target {
            // The commonest width stays in registers.
            let mut sums = [zero; 2];
            for (index, factor) in terms {
                let (factor, row) = (simd.splat_f64s(factor), &rows[2 * index..][..2]);
                sums[0] = simd.mul_add_e_f64s(factor, row[0], sums[0]);
                sums[1] = simd.mul_add_e_f64s(factor, row[1], sums[1]);
            }
            [*first, *second] = sums;
        } else {
            target.fill(zero);
            for (index, factor) in terms {
                let factor = simd.splat_f64s(factor);
                for (sum, &a) in target.iter_mut().zip(&rows[index * stride..][..stride]) {
                    *sum = simd.mul_add_e_f64s(factor, a, *sum);
                }
            }
        }
        let mut sizes = zero;
        for &sum in &*target {
            sizes = simd.add_f64s(sizes, simd.abs_f64s(sum));
        }
        *norm = simd.reduce_sum_f64s(sizes);
    }
}
