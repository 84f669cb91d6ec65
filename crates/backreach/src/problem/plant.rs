//! The plant as the user states it.

use std::sync::Arc;

use backreach_plant::{Dimensions, Dynamics, Linear, MatrixBall, SamplingError, ZeroOrderHold};
use backreach_sets::Polytope;
use nalgebra::{DMatrix, DVector};

use super::{ProblemError, validate};

/// The discrete-time dynamics `x⁺ = A x + B u + c + E w`, or those of [equations](Plant::map) or of
/// [another crate](Plant::custom).
///
/// A plant that is not linear has empty `a`, `b` and `c`, so that code which reads them cannot take it for one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plant {
    /// The state matrix.
    pub a: DMatrix<f64>,
    /// The input matrix.
    pub b: DMatrix<f64>,
    /// The constant term.
    pub c: DVector<f64>,
    /// The term `E w`.
    pub disturbance: Option<Disturbance>,
    /// The seconds between two steps, where they are known. Results show times by it.
    pub sample_time: Option<f64>,
    /// Whether a verdict covers every instant. By default it does for an [ODE](Plant::ode), and not for a linear
    /// plant that was [sampled](Plant::discretize).
    pub between_samples: Option<bool>,
    sampling: Option<Box<Sampling>>,
    pub(super) kind: Kind,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    Linear,
    Equations(Equations),
    Custom(Arc<dyn Dynamics>),
}

impl PartialEq for Kind {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Linear, Self::Linear) => true,
            (Self::Equations(own), Self::Equations(other)) => own == other,
            (Self::Custom(own), Self::Custom(other)) => own.identity() == other.identity(),
            _ => false,
        }
    }
}

/// An expression for each state, in the problem's states, controls, disturbances and parameters.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Equations {
    /// Its next value.
    Next(Vec<String>),
    /// Its time derivative, while the control and the disturbance are held.
    Derivative(Vec<String>),
}

impl Equations {
    /// The expressions.
    pub fn texts(&self) -> &[String] {
        let (Self::Next(texts) | Self::Derivative(texts)) = self;
        texts
    }
}

/// Plants are equal if their steps are, however they were stated.
impl PartialEq for Plant {
    fn eq(&self, other: &Self) -> bool {
        (&self.a, &self.b, &self.c, &self.disturbance) == (&other.a, &other.b, &other.c, &other.disturbance)
            && self.kind == other.kind
            && self.covers_every_instant() == other.covers_every_instant()
            && (self.kind == Kind::Linear || self.sample_time == other.sample_time)
    }
}

/// The plant `ẋ = A x + B u + c + E w`, as it was given to [`Plant::discretize`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Continuous {
    /// The state matrix.
    pub a: DMatrix<f64>,
    /// The input matrix.
    pub b: DMatrix<f64>,
    /// The constant term.
    pub c: DVector<f64>,
    /// The matrix `E`, if the disturbance was sampled with the plant.
    pub disturbance_matrix: Option<DMatrix<f64>>,
}

/// A continuous plant, with enclosures of its sampled matrices.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sampling {
    given: Continuous,
    pub(crate) period: f64,
    pub(crate) a: MatrixBall,
    pub(crate) b: MatrixBall,
    pub(crate) c: MatrixBall,
    pub(crate) e: Option<MatrixBall>,
}

impl Plant {
    /// The plant `x⁺ = A x + B u`.
    pub fn new(a: DMatrix<f64>, b: DMatrix<f64>) -> Self {
        Self {
            c: DVector::zeros(a.nrows()),
            a,
            b,
            disturbance: None,
            sample_time: None,
            between_samples: None,
            sampling: None,
            kind: Kind::Linear,
        }
    }

    /// The plant with an expression for each next state, such as `"angle + 0.05 * rate"`.
    pub fn map(next: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::of_kind(Kind::Equations(Equations::Next(next.into_iter().map(Into::into).collect())))
    }

    /// The plant with an expression for each state's time derivative. The control is held for `sample_time`.
    pub fn ode(derivative: impl IntoIterator<Item = impl Into<String>>, sample_time: f64) -> Self {
        let equations = Equations::Derivative(derivative.into_iter().map(Into::into).collect());
        Self { sample_time: Some(sample_time), ..Self::of_kind(Kind::Equations(equations)) }
    }

    /// A plant of the caller's own, which is trusted. It takes the members of the disturbance's set as they are.
    pub fn custom(dynamics: impl Dynamics + 'static) -> Self {
        Self::of_kind(Kind::Custom(Arc::new(dynamics)))
    }

    fn of_kind(kind: Kind) -> Self {
        Self { kind, ..Self::new(DMatrix::zeros(0, 0), DMatrix::zeros(0, 0)) }
    }

    /// Whether `a`, `b` and `c` describe it.
    pub fn is_linear(&self) -> bool {
        self.kind == Kind::Linear
    }

    /// The equations of a [map](Self::map) or an [ODE](Self::ode).
    pub fn equations(&self) -> Option<&Equations> {
        if let Kind::Equations(equations) = &self.kind { Some(equations) } else { None }
    }

    pub(crate) fn states(&self) -> usize {
        match &self.kind {
            Kind::Linear => self.a.nrows(),
            Kind::Equations(equations) => equations.texts().len(),
            Kind::Custom(dynamics) => dynamics.dimensions().states,
        }
    }

    /// The number of controls, which equations leave open.
    pub(super) fn controls(&self) -> Option<usize> {
        match &self.kind {
            Kind::Linear => Some(self.b.ncols()),
            Kind::Equations(_) => None,
            Kind::Custom(dynamics) => Some(dynamics.dimensions().controls),
        }
    }

    /// Whether it has states between its samples.
    pub(crate) fn is_continuous(&self) -> bool {
        match &self.kind {
            Kind::Linear => self.sampling().is_some(),
            Kind::Equations(equations) => matches!(equations, Equations::Derivative(_)),
            Kind::Custom(dynamics) => dynamics.is_continuous(),
        }
    }

    /// Whether a verdict covers those states.
    pub(crate) fn covers_every_instant(&self) -> bool {
        self.between_samples.unwrap_or_else(|| !self.is_linear() && self.is_continuous())
    }

    /// Reads `A`, `B` and `c` as those of `ẋ = A x + B u + c` and samples that with a zero-order hold.
    ///
    /// The exponential is enclosed, and analyses cover its error for as long as the matrices are left as they
    /// are. A disturbance is sampled too if it is [continuous](Disturbance::continuous). Any other is unchanged:
    /// it is added once to each next state.
    ///
    /// # Errors
    /// If the shapes do not fit, `sample_time` is not positive, or the exponential overflows or cannot be
    /// computed to six digits.
    pub fn discretize(mut self, sample_time: f64) -> Result<Self, ProblemError> {
        if !self.is_linear() {
            return Err(ProblemError::new(
                "plant.continuous",
                "applies to `A` and `B`; give an ODE as `derivative`",
            ));
        }
        validate::plant(&self)?;
        let fault = |message: String| ProblemError::new("plant.sample_time", message);
        if !(sample_time > 0.0 && sample_time.is_finite()) {
            return Err(fault(format!("is {sample_time}; give a positive, finite time")));
        }
        let overflow =
            || fault(format!("of {sample_time} makes the sampled plant overflow; give a shorter time"));
        let hold = ZeroOrderHold::new(&self.a, sample_time).map_err(|error| match error {
            SamplingError::Overflow => overflow(),
            SamplingError::IllConditioned => fault(format!(
                "of {sample_time} is too long to sample this plant reliably, since large entries of A cancel; \
                 give a shorter time, other coordinates, or the sampled matrices"
            )),
        })?;
        let held = self.disturbance.as_mut().filter(|each| each.continuous == Some(true));
        let disturbance_matrix = held.as_ref().map(|each| each.matrix.clone());
        let sampling = Sampling {
            period: sample_time,
            a: hold.transition().clone(),
            b: hold.input(&self.b),
            c: hold.input(&DMatrix::from_column_slice(self.c.len(), 1, self.c.as_slice())),
            e: disturbance_matrix.as_ref().map(|matrix| hold.input(matrix)),
            given: Continuous { a: self.a, b: self.b, c: self.c, disturbance_matrix },
        };
        if let Some((disturbance, sampled)) = held.zip(sampling.e.as_ref()) {
            disturbance.matrix.clone_from(&sampled.centre);
        }
        let sampled = Self {
            a: sampling.a.centre.clone(),
            b: sampling.b.centre.clone(),
            c: sampling.c.centre.column(0).into_owned(),
            sample_time: Some(sample_time),
            sampling: Some(Box::new(sampling)),
            ..self
        };
        validate::plant(&sampled).map_err(|_| overflow())?;
        Ok(sampled)
    }

    /// The continuous plant that this one was sampled from, unless its matrices have been changed since.
    pub fn continuous(&self) -> Option<&Continuous> {
        self.sampling().map(|sampling| &sampling.given)
    }

    pub(crate) fn sampling(&self) -> Option<&Sampling> {
        self.sampling.as_deref().filter(|sampling| {
            sampling.a.centre == self.a
                && sampling.b.centre == self.b
                && sampling.c.centre.as_slice() == self.c.as_slice()
        })
    }

    /// The step of a valid linear plant.
    pub(super) fn linear(&self) -> Linear {
        let (n, m) = self.b.shape();
        let disturbances = self.disturbance.as_ref().map_or(0, |each| each.matrix.ncols());
        let dimensions = Dimensions::new(n, m, disturbances);
        let mut matrix = MatrixBall::exact(DMatrix::zeros(n, dimensions.arguments() + 1));
        matrix.centre.columns_mut(0, n).copy_from(&self.a);
        matrix.centre.columns_mut(n, m).copy_from(&self.b);
        matrix.centre.set_column(dimensions.arguments(), &self.c);
        if let Some(disturbance) = &self.disturbance {
            matrix.centre.columns_mut(n + m, disturbances).copy_from(&disturbance.matrix);
        }
        if let Some(Sampling { a, b, c, e, .. }) = self.sampling() {
            let e = e.as_ref().filter(|_| self.has_sampled_disturbance());
            for (first, ball) in [(0, Some(a)), (n, Some(b)), (n + m, e), (dimensions.arguments(), Some(c))] {
                ball.inspect(|ball| {
                    matrix.radius.columns_mut(first, ball.radius.ncols()).copy_from(&ball.radius)
                });
            }
        }
        let linear = Linear::new(dimensions, matrix);
        match self.sampling().filter(|_| self.covers_every_instant()) {
            Some(sampling) => {
                linear.with_instants(&self.derivative(&sampling.given, dimensions), sampling.period)
            }
            None => linear,
        }
    }

    /// `[A B E c]` of the derivative. A disturbance that was not sampled acts at the samples alone.
    fn derivative(&self, given: &Continuous, dimensions: Dimensions) -> DMatrix<f64> {
        let Dimensions { states, controls, disturbances, .. } = dimensions;
        let mut matrix = DMatrix::zeros(states, dimensions.arguments() + 1);
        matrix.columns_mut(0, states).copy_from(&given.a);
        matrix.columns_mut(states, controls).copy_from(&given.b);
        matrix.set_column(dimensions.arguments(), &given.c);
        if let Some(e) = given.disturbance_matrix.as_ref().filter(|_| self.has_sampled_disturbance()) {
            matrix.columns_mut(states + controls, disturbances).copy_from(e);
        }
        matrix
    }

    /// Whether the disturbance's matrix is the one that sampling gave.
    pub(crate) fn has_sampled_disturbance(&self) -> bool {
        let sampled = self.sampling().and_then(|sampling| sampling.e.as_ref());
        sampled.zip(self.disturbance.as_ref()).is_some_and(|(sampled, each)| sampled.centre == each.matrix)
    }
}

/// The term `E w` added to each next state, where `w` is any member of a bounded set, anew at each step.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Disturbance {
    /// The values of `w`.
    pub set: Polytope,
    /// The matrix `E`.
    pub matrix: DMatrix<f64>,
    /// Whether `E w` belongs to the derivative of a continuous plant, and is held for each period as the control
    /// is. If this is not stated, it does not, and results on a continuous plant say so.
    pub continuous: Option<bool>,
    /// A name for each entry of `w`, or none at all. With names, the plant's equations use it, and `E` plays no part.
    pub names: Vec<String>,
}

impl Disturbance {
    /// A disturbance added straight to the state: `E` is the identity.
    pub fn new(set: Polytope) -> Self {
        Self {
            matrix: DMatrix::identity(set.dimension(), set.dimension()),
            set,
            continuous: None,
            names: Vec::new(),
        }
    }
}
