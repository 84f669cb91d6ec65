//! A tape in affine arithmetic, with interval arithmetic beside it. Each tightens the other.

use backreach_numeric::round::gamma;
use backreach_numeric::{Form, Forms, Interval};

use super::{Choice, Kind, Node, ONE, Ranges, ZERO};

/// A form for each node, in buffers that it reuses.
#[derive(Debug, Default)]
pub(crate) struct Enclosure {
    pub(crate) forms: Vec<Form>,
    pub(crate) ranges: Ranges,
}

impl Enclosure {
    /// Encloses the first nodes of a tape. One that may be undefined gets a form for every number.
    pub(crate) fn evaluate(&mut self, nodes: &[Node], forms: &mut Forms, arguments: &[Form]) {
        self.ranges.start(arguments.iter().map(|&form| forms.range(form)));
        self.forms.clear();
        self.forms.extend(arguments);
        for (index, node) in nodes.iter().enumerate().skip(arguments.len()) {
            self.ranges.push(node);
            let values = self.ranges.values[index];
            let form = match self.ranges.faults[index].is_some() || values.is_point() {
                true => forms.constant(values),
                false => self.form(node, forms, values),
            };
            self.ranges.values[index] = values.intersect(forms.range(form));
            self.forms.push(form);
            forms.add_effort(3 * node.effort());
        }
    }

    #[inline]
    fn form(&self, node: &Node, forms: &mut Forms, values: Interval) -> Form {
        match *node {
            Node::Argument => forms.constant(values),
            Node::Sum(ref sum) => {
                let terms = sum.terms.iter().map(|&(node, factor)| (self.forms[node], factor));
                let sum = forms.combine(sum.constant, terms);
                forms.assume(sum, values);
                sum
            }
            Node::Product(a, b) => forms.product(self.forms[a], self.forms[b], values),
            Node::Apply(function, a) => forms.apply(function, self.forms[a], self.ranges.values[a], values),
            Node::Choice(choice) => match choice.taken(self.ranges.values[choice.guard]) {
                Some(branch) => self.forms[branch],
                None if !self.ranges.values[choice.guard].is_finite() => forms.constant(values),
                None => self.undecided(choice, forms, values),
            },
        }
    }

    fn undecided(&self, choice: Choice, forms: &mut Forms, values: Interval) -> Form {
        let (guard, [first, second]) =
            (self.ranges.values[choice.guard], choice.branches.map(|b| self.forms[b]));
        // The second branch exceeds the first by this many guards.
        let gain = match choice.kind {
            Kind::Min => -1.0,
            Kind::Max => 1.0,
            Kind::Abs => 2.0,
            Kind::If | Kind::Switch { slides: false } => {
                let form = forms.join(first, second);
                return forms.at_most_as_loose_as(form, values);
            }
            Kind::Switch { slides: true } => {
                let form = sliding(forms, [first, second], self.forms[choice.guard], guard);
                forms.assume(form, values);
                return form;
            }
        };
        // The value is `first + gain · max(g, 0)`, and `max(g, 0) − s g` lies between zero and its ends.
        let share = Interval::point(guard.upper / guard.width());
        let ends = share.scale(-guard.lower).hull((ONE - share).scale(guard.upper));
        let form =
            forms.combine(ends.hull(ZERO).scale(gain), [(first, ONE - share), (second, share)].into_iter());
        forms.at_most_as_loose_as(form, values)
    }
}

/// A join that leans with the guard `g`, so that a set which slides along `g = 0` is drawn towards it.
///
/// The value is `mean + σ d`, where `d` is half of the branches' difference and `σ` is the sign of `g`. With `d₀` the
/// centre of `d` and `|g| ≤ m`, that is `mean + 2 d₀ g / m + d₀ (σ − 2 g / m) + σ (d − d₀)`, and `|σ − 2 g / m| ≤ 1`.
fn sliding(forms: &mut Forms, [first, second]: [Form; 2], guard: Form, range: Interval) -> Form {
    let half = forms.linear(0.0, [(first, -0.5), (second, 0.5)].into_iter());
    let (centre, radius) = forms.range(half).centre_radius();
    let (lean, mean) =
        (Interval::point(2.0 * centre).over(Interval::point(range.magnitude())), Interval::point(0.5));
    let form = forms.combine(ZERO, [(first, mean), (second, mean), (guard, lean)].into_iter());
    forms.widen(form, (centre.abs() + radius) * (1.0 + gamma(0)));
    form
}
