//! The plant as the user states it.

use backreach_plant::{MatrixBall, SamplingError, ZeroOrderHold};
use backreach_sets::Polytope;
use nalgebra::{DMatrix, DVector};

use super::{ProblemError, validate};

/// The discrete-time dynamics `x⁺ = A x + B u + c + E w`.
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
    sampling: Option<Box<Sampling>>,
}

/// Plants are equal if their steps are, however they were stated.
impl PartialEq for Plant {
    fn eq(&self, other: &Self) -> bool {
        (&self.a, &self.b, &self.c, &self.disturbance) == (&other.a, &other.b, &other.c, &other.disturbance)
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
        Self { c: DVector::zeros(a.nrows()), a, b, disturbance: None, sample_time: None, sampling: None }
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
}

impl Disturbance {
    /// A disturbance added straight to the state: `E` is the identity.
    pub fn new(set: Polytope) -> Self {
        Self { matrix: DMatrix::identity(set.dimension(), set.dimension()), set, continuous: None }
    }
}
