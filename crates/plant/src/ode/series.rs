//! The Taylor coefficients in time of every node, in any arithmetic that encloses.
//!
//! | Node | Coefficient `k` |
//! | --- | --- |
//! | A state with `ẋ = f` | `f[k − 1] / k` |
//! | `a b` | `Σ a[j] b[k − j]` |
//! | `g(a)`, with `d = g′(a)` | `Σ (j / k) a[j] d[k − j]`, from `j = 1` |

use backreach_numeric::round::gamma;
use backreach_numeric::{Form, Forms, Interval};

use super::field::Field;
use crate::tape::{Node, ZERO};

/// The highest order of a remainder.
pub(super) const HIGHEST_ORDER: usize = 14;

const STRIDE: usize = HIGHEST_ORDER + 1;

pub(super) trait Arithmetic {
    type Value: Copy + Default;

    fn sum(&mut self, terms: impl Iterator<Item = (Self::Value, Interval)> + Clone) -> Self::Value;

    /// The weights may have been rounded twice.
    fn sum_of_products(&mut self, terms: &[(Self::Value, Self::Value, f64)]) -> Self::Value;

    fn join(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;
}

/// The coefficients of all nodes, found an order at a time.
#[derive(Debug, Default)]
pub(super) struct Series<V> {
    /// Entries past a node's degree are never written.
    table: Vec<V>,
    /// The states have their coefficients up to this one.
    order: usize,
    products: Vec<(V, V, f64)>,
}

impl<V: Copy + Default> Series<V> {
    /// Starts over with the value of each node.
    pub(super) fn start(&mut self, values: impl ExactSizeIterator<Item = V>) {
        self.table.resize(values.len() * STRIDE, V::default());
        self.table.iter_mut().step_by(STRIDE).zip(values).for_each(|(first, value)| *first = value);
        self.order = 0;
    }

    #[inline]
    pub(super) fn get(&self, node: usize, k: usize) -> V {
        self.table[node * STRIDE + k]
    }

    /// Finds the states' coefficients up to `order`. The nodes' `ranges` during the substep decide the choices.
    pub(super) fn extend(
        &mut self,
        field: &Field,
        ranges: &[Interval],
        order: usize,
        with: &mut impl Arithmetic<Value = V>,
    ) {
        let (tape, moving) = (&field.tape, |k: usize| move |node: &usize| k > 0 && field.degrees[*node] >= k);
        for k in self.order..order {
            // The nodes that only slopes need can lag by an order.
            let lagging = k.saturating_sub(1);
            for node in (field.own..tape.nodes.len()).filter(moving(lagging)) {
                self.table[node * STRIDE + lagging] = self.coefficient(field, ranges, node, lagging, with);
            }
            for node in (tape.arguments..field.own).filter(moving(k)) {
                self.table[node * STRIDE + k] = self.coefficient(field, ranges, node, k, with);
            }
            let share = Interval::around(1.0 / (k + 1) as f64, 0.0);
            for state in (0..field.states()).filter(moving(k + 1)) {
                let rate = self.get(tape.outputs[state], k);
                self.table[state * STRIDE + k + 1] =
                    if k == 0 { rate } else { with.sum([(rate, share)].into_iter()) };
            }
            self.order = k + 1;
        }
    }

    #[inline]
    fn coefficient(
        &mut self,
        field: &Field,
        ranges: &[Interval],
        node: usize,
        k: usize,
        with: &mut impl Arithmetic<Value = V>,
    ) -> V {
        let (table, degrees) = (&self.table, &field.degrees);
        let at = |node: usize, k: usize| table[node * STRIDE + k];
        let orders =
            |a: usize, b: usize, least: usize| k.saturating_sub(degrees[b]).max(least)..degrees[a].min(k) + 1;
        self.products.clear();
        match (&field.tape.nodes[node], field.slopes[node]) {
            (Node::Sum(sum), _) => {
                let terms = sum.terms.iter().filter(|&&(node, _)| degrees[node] >= k);
                return with.sum(terms.map(|&(node, factor)| (at(node, k), factor)));
            }
            (&Node::Choice(choice), _) => {
                let mut of =
                    |node: usize| if degrees[node] >= k { at(node, k) } else { with.sum([].into_iter()) };
                if let Some(branch) = choice.taken(ranges[choice.guard]) {
                    return of(branch);
                }
                // The guard is held, so each run keeps to one branch.
                let [a, b] = choice.branches.map(of);
                return with.join(a, b);
            }
            (&Node::Product(a, b), _) => {
                self.products.extend(orders(a, b, 0).map(|j| (at(a, j), at(b, k - j), 1.0)))
            }
            (&Node::Apply(_, a), Some((slope, factor))) => {
                let term = |j: usize| (at(a, j), at(slope, k - j), factor * j as f64 / k as f64);
                self.products.extend(orders(a, slope, 1).map(term));
            }
            (Node::Apply(..) | Node::Argument, _) => {}
        }
        with.sum_of_products(&self.products)
    }
}

impl Arithmetic for Forms {
    type Value = Form;

    #[inline]
    fn sum(&mut self, terms: impl Iterator<Item = (Form, Interval)> + Clone) -> Form {
        self.combine(ZERO, terms)
    }

    #[inline]
    fn sum_of_products(&mut self, terms: &[(Form, Form, f64)]) -> Form {
        Forms::sum_of_products(self, terms)
    }

    fn join(&mut self, a: Form, b: Form) -> Form {
        Forms::join(self, a, b)
    }
}

/// The numbers within `radius` of `centre`, which multiply faster than intervals do. All, if either is not finite.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ball {
    centre: f64,
    pub(super) radius: f64,
}

/// Covers underflow. Its square does not underflow, which would be slow.
const LEAST_RADIUS: f64 = 1e-150;

impl Ball {
    #[inline]
    pub(super) fn around(range: Interval) -> Self {
        let (centre, radius) = range.centre_radius();
        Self { centre, radius }
    }

    pub(super) fn range(self) -> Interval {
        Interval::around(self.centre, self.radius)
    }
}

/// The arithmetic of balls, which counts its products.
#[derive(Debug, Default)]
pub(super) struct Balls {
    pub(super) products: u64,
}

impl Balls {
    #[inline]
    fn dot(&mut self, terms: impl Iterator<Item = (Ball, Ball, f64)>) -> Ball {
        let (mut centre, mut radius, mut size, mut count) = (0.0, 0.0, 0.0, 0);
        for (a, b, weight) in terms {
            let term = weight * (a.centre * b.centre);
            radius += weight.abs() * (a.centre.abs() * b.radius + a.radius * (b.centre.abs() + b.radius));
            (centre, size, count) = (centre + term, size + term.abs(), count + 1);
        }
        self.products += count as u64 + 3;
        Ball { centre, radius: radius + gamma(count + 8) * (size + radius) + LEAST_RADIUS }
    }
}

impl Arithmetic for Balls {
    type Value = Ball;

    #[inline]
    fn sum(&mut self, terms: impl Iterator<Item = (Ball, Interval)> + Clone) -> Ball {
        self.dot(terms.map(|(ball, factor)| (ball, Ball::around(factor), 1.0)))
    }

    #[inline]
    fn sum_of_products(&mut self, terms: &[(Ball, Ball, f64)]) -> Ball {
        self.dot(terms.iter().copied())
    }

    fn join(&mut self, a: Ball, b: Ball) -> Ball {
        Ball::around(a.range().hull(b.range()))
    }
}
