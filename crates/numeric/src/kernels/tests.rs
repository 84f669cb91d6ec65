//! Each kernel against a plain loop, on every instruction set that this machine has.

use std::cell::Cell;

use pulp::Arch;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{Interval, Line, LinePair, Panel, Product, Strip, Weights};

thread_local!(static CHOSEN: Cell<Arch> = Cell::new(Arch::new()));

pub(super) fn instruction_set() -> Arch {
    CHOSEN.get()
}

fn on_every_instruction_set(test: impl Fn(&mut ChaCha8Rng, usize, usize)) {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    for set in sets {
        CHOSEN.set(set);
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for _ in 0..60 {
            let (rows, width) = (rng.random_range(1..24), rng.random_range(1..60));
            test(&mut rng, rows, width);
        }
        // Wide matrices take other paths.
        for (rows, width) in [(5, 128), (131, 7), (128, 150)] {
            test(&mut rng, rows, width);
        }
    }
}

fn random(rng: &mut ChaCha8Rng, rows: usize, width: usize) -> Panel {
    let mut panel = Panel::zeros(0, width);
    for _ in 0..rows {
        panel.push_row().fill_with(|| rng.random_range(-1.0..1.0));
    }
    panel
}

fn some_of(rng: &mut ChaCha8Rng, count: usize) -> Vec<u32> {
    (0..count as u32).filter(|_| rng.random_bool(0.8)).collect()
}

#[track_caller]
fn close(got: f64, want: f64) {
    assert!((got - want).abs() <= 1e-11 * (1.0 + want.abs()), "{got} is not {want}");
}

#[test]
fn products_touch_only_the_chosen_part() {
    on_every_instruction_set(|rng, rows, width| {
        let depth = rng.random_range(1..20);
        let (left, right, start) =
            (random(rng, rows, depth), random(rng, depth, width), random(rng, rows, width));
        let (chosen, inner) = (some_of(rng, rows), some_of(rng, depth));
        let part = Product { rows: &chosen, inner: &inner, accumulate: rng.random_bool(0.5) };
        let (mut plain, mut transposed) = (start.clone(), start.clone());
        Weights::from_fn(rows, depth, |i, k| left.row(i)[k]).multiply(&right, &mut plain, part);
        Weights::from_fn(depth, rows, |k, i| left.row(i)[k]).multiply_transposed(
            &right,
            &mut transposed,
            part,
        );
        assert_eq!(plain, transposed);
        for i in 0..rows {
            for j in 0..width {
                let sum: f64 =
                    inner.iter().map(|&k| left.row(i)[k as usize] * right.row(k as usize)[j]).sum();
                let want = match (chosen.contains(&(i as u32)), part.accumulate) {
                    (false, _) => start.row(i)[j],
                    (true, true) => start.row(i)[j] + sum,
                    (true, false) => sum,
                };
                close(plain.row(i)[j], want);
            }
        }
    });
}

#[test]
fn matrix_vector_products() {
    on_every_instruction_set(|rng, columns, rows| {
        let (matrix, x) = (random(rng, rows, columns), random(rng, 3, columns));
        let weights = Weights::from_fn(rows, columns, |i, j| matrix.row(i)[j]);
        let (mut ball, mut point) = (Panel::zeros(3, rows), Panel::zeros(1, rows));
        weights.apply_ball(&x, &mut ball);
        weights.apply(x.row(0), &mut point, 0);
        let (mut dots, mut absolute) = (vec![0.0; rows], vec![0.0; rows]);
        matrix.dots(&x, &mut dots);
        matrix.absolute_dots(&x, &mut absolute);
        for i in 0..rows {
            let sum = |f: fn(f64) -> f64, r| matrix.row(i).iter().zip(x.row(r)).map(|(&a, x)| f(a) * x).sum();
            for got in [ball.row(0)[i], point.row(0)[i], dots[i]] {
                close(got, sum(|a| a, 0));
            }
            close(absolute[i], sum(f64::abs, 0));
            close(ball.row(1)[i], sum(f64::abs, 1));
            close(ball.row(2)[i], sum(f64::abs, 2));
        }
    });
}

#[test]
fn row_combinations() {
    on_every_instruction_set(|rng, rows, width| {
        let (source, factors) = (random(rng, rows, width), random(rng, 1, rows));
        let (mut sum, mut scaled) = (Panel::zeros(1, width + 9), source.clone());
        sum.add_rows(0, &source, factors.row(0).iter().copied().enumerate());
        scaled.scale_rows(factors.row(0).iter().copied().enumerate());
        let mut pushed = source.clone();
        pushed.widen(width + rng.random_range(0..20));
        let norm = pushed.push_sum(factors.row(0).iter().copied().enumerate());
        close(norm, sum.row(0).iter().map(|a| a.abs()).sum());
        for j in 0..width {
            close(pushed.row(rows)[j], sum.row(0)[j]);
            close(sum.row(0)[j], (0..rows).map(|i| factors.row(0)[i] * source.row(i)[j]).sum());
            close(sum.row(0)[j], (0..rows).map(|i| scaled.row(i)[j]).sum());
        }
    });
}

#[test]
fn norms_of_a_product() {
    on_every_instruction_set(|rng, rows, width| {
        let (left, right, weights) = (random(rng, rows, 3), random(rng, 4, width), random(rng, 1, width));
        let entry = |i: usize, j: usize| (0..3).map(|k| left.row(i)[k] * right.row(k)[j]).sum::<f64>().abs();
        let (mut norms, mut weighed) = (random(rng, 1, width), vec![0.0; rows]);
        norms.set_product_norms(0, &left, &right);
        norms.add_absolute_rows(0, &right, [(3, 2.0)].into_iter());
        weights.weigh_product(0, &left, &right, &mut weighed);
        (0..width).for_each(|j| {
            close(norms.row(0)[j], (0..rows).map(|i| entry(i, j)).sum::<f64>() + 2.0 * right.row(3)[j].abs())
        });
        (0..rows).for_each(|i| close(weighed[i], (0..width).map(|j| entry(i, j) * weights.row(0)[j]).sum()));
    });
}

#[test]
fn an_exchange_keeps_the_relation() {
    on_every_instruction_set(|rng, rows, width| {
        let (mut tableau, mut x) = (random(rng, rows, width), random(rng, 1, width));
        let (row, column) = (rng.random_range(0..rows), rng.random_range(0..width));
        tableau.row_mut(row)[column] += 2.0;
        let (mut want, mut got) = (vec![0.0; rows], vec![0.0; rows]);
        tableau.dots(&x, &mut want);
        tableau.exchange(row, column);
        std::mem::swap(&mut want[row], &mut x.row_mut(0)[column]);
        tableau.dots(&x, &mut got);
        got.into_iter().zip(want).for_each(|(got, want)| close(got, want));
    });
}

#[test]
fn substitution_picks_lines_by_sign() {
    on_every_instruction_set(|rng, rows, width| {
        let (start, numbers, chosen) = (random(rng, rows, width), random(rng, rows, 4), some_of(rng, rows));
        let lines: Vec<_> = (0..rows)
            .map(|i| numbers.row(i))
            .map(|n| LinePair { lower: Line::new(n[0], n[1]), upper: Line::new(n[2], n[3]) })
            .collect();
        let (mut panel, mut offsets) = (start.clone(), Panel::zeros(1, width));
        panel.substitute(&chosen, &lines, &mut offsets);
        for c in 0..width {
            let mut offset = 0.0;
            for j in chosen.iter().map(|&j| j as usize) {
                let a = start.row(j)[c];
                let line = if a > 0.0 { lines[j].upper } else { lines[j].lower };
                offset += a * line.intercept;
                close(panel.row(j)[c], a * line.slope);
            }
            close(offsets.row(0)[c], offset);
        }
    });
}

#[test]
fn a_row_of_zeros_is_skipped_and_mapping_back_fills_the_chosen_columns() {
    on_every_instruction_set(|rng, rows, width| {
        let (matrix, left, chosen) = (random(rng, rows, width), random(rng, 3, rows), some_of(rng, width));
        let (weights, all) =
            (Weights::from_fn(rows, width, |i, j| matrix.row(i)[j]), Vec::from_iter(0..rows as u32));
        let (mut back, mut x, mut ball) =
            (Panel::zeros(3, width), Panel::zeros(3, width), Panel::zeros(3, rows));
        weights.map_back_onto(
            &left,
            &chosen,
            &mut back,
            Product { rows: &[0, 1, 2], inner: &all, accumulate: true },
        );
        for (row, j) in chosen.iter().map(|&j| (j as usize % 3, j as usize)) {
            close(back.row(row)[j], (0..rows).map(|i| left.row(row)[i] * matrix.row(i)[j]).sum());
            x.row_mut(row)[j] = 1.0;
        }
        weights.apply_ball(&x, &mut ball);
        for (row, i) in (0..rows).map(|i| (i % 3, i)) {
            let weight = |j: usize| if row == 0 { matrix.row(i)[j] } else { matrix.row(i)[j].abs() };
            close(ball.row(row)[i], (0..width).map(|j| weight(j) * x.row(row)[j]).sum());
        }
    });
}

#[test]
fn tanh_and_its_strips_agree_with_the_library() {
    on_every_instruction_set(|rng, _, count| {
        let mut number =
            || rng.random_range(-1.0..1.0) * 10.0_f64.powf(rng.random_range(-3.0..1.3_f64).powi(3));
        let ranges: Vec<_> = (0..count).map(|_| Interval::around(number(), number().abs())).collect();
        let mut strips = vec![Strip::default(); count];
        Strip::around_tanh(&ranges, &mut strips);
        for (range, Strip { slope, middle, radius }) in ranges.into_iter().zip(strips) {
            let touch = (1.0 - slope).sqrt().atanh();
            let evenly = (0..=16).map(|k| range.lower + f64::from(k) / 16.0 * range.width());
            let points: Vec<f64> =
                evenly.chain([touch, -touch]).map(|z| z.clamp(range.lower, range.upper)).collect();
            let (mut values, mut furthest) = (points.clone(), 0.0_f64);
            crate::tanh_each(&mut values);
            for (z, value) in points.into_iter().zip(values) {
                assert!((value - libm::tanh(z)).abs() <= 4.0 * f64::EPSILON * value.abs(), "{z}");
                furthest = furthest.max((libm::tanh(z) - slope * z - middle).abs());
            }
            let spare = (radius - furthest) / f64::EPSILON;
            assert!((24.0..60.0 + 20.0 * range.magnitude()).contains(&spare), "{range:?}: {spare}");
        }
    });
}
