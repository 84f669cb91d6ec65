use crate::Interval;
use crate::round::gamma;

/// A reusable list of affine forms of one width. Each stands for a value within `error` of
/// `constant + coefficients · variables`.
#[derive(Clone, Debug, Default)]
pub struct Forms {
    width: usize,
    coefficients: Vec<f64>,
    constants: Vec<(f64, f64)>,
}

/// One of a list of [`Forms`].
#[derive(Clone, Copy, Debug)]
pub struct Form<'a> {
    /// The value where all variables are zero.
    pub constant: f64,
    /// The coefficient of each variable.
    pub coefficients: &'a [f64],
    /// The most by which the true value differs.
    pub error: f64,
}

impl Form<'_> {
    /// The 1-norm of the coefficients, rounded up.
    #[inline]
    pub fn spread(&self) -> f64 {
        self.coefficients.iter().map(|a| a.abs()).sum::<f64>() * (1.0 + gamma(self.coefficients.len()))
    }

    /// The values of the constant with its error.
    #[inline]
    pub fn offset(&self) -> Interval {
        Interval::around(self.constant, self.error)
    }

    /// The values taken when every variable lies in `[-1, 1]`.
    #[inline]
    pub fn range(&self) -> Interval {
        Interval::around(self.constant, self.spread() + self.error)
    }

    /// The value at a point, rounded to nearest.
    #[inline]
    pub fn at(&self, point: &[f64]) -> f64 {
        self.constant + self.coefficients.iter().zip(point).map(|(a, x)| a * x).sum::<f64>()
    }
}

impl Forms {
    /// Removes all forms and sets the number of variables.
    #[inline]
    pub fn reset(&mut self, width: usize) {
        self.width = width;
        self.coefficients.clear();
        self.constants.clear();
    }

    /// The number of variables.
    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of forms.
    #[inline]
    pub fn len(&self) -> usize {
        self.constants.len()
    }

    /// Whether there is no form.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.constants.is_empty()
    }

    /// Appends a form and returns its coefficients, all zero.
    #[inline]
    pub fn push(&mut self, constant: f64, error: f64) -> &mut [f64] {
        self.constants.push((constant, error));
        let start = self.coefficients.len();
        self.coefficients.resize(start + self.width, 0.0);
        &mut self.coefficients[start..]
    }

    /// One form.
    #[inline]
    pub fn get(&self, index: usize) -> Form<'_> {
        let (constant, error) = self.constants[index];
        Form { constant, coefficients: &self.coefficients[index * self.width..][..self.width], error }
    }

    /// The coefficients of one form, to write.
    #[inline]
    pub fn coefficients_mut(&mut self, index: usize) -> &mut [f64] {
        &mut self.coefficients[index * self.width..][..self.width]
    }

    /// Sets the constant and the error of one form.
    #[inline]
    pub fn set_constant(&mut self, index: usize, constant: f64, error: f64) {
        self.constants[index] = (constant, error);
    }
}
