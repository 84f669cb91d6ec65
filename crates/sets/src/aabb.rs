use backreach_numeric::Interval;
use nalgebra::DVector;

/// An axis-aligned box: an interval for each axis. Sides may be infinite or of zero width.
#[derive(Debug, Default, PartialEq)]
pub struct Aabb {
    sides: Vec<Interval>,
}

impl Aabb {
    /// The box between two corners.
    ///
    /// # Panics
    /// If the corners differ in length.
    pub fn new(lower: &[f64], upper: &[f64]) -> Self {
        assert_eq!(lower.len(), upper.len(), "the corners of a box have the same length");
        lower.iter().zip(upper).map(|(&lower, &upper)| Interval::new(lower, upper)).collect()
    }

    /// The whole space.
    pub fn everything(dimension: usize) -> Self {
        Self { sides: vec![Interval::ALL; dimension] }
    }

    /// The box that holds `point` alone.
    pub fn point(point: &[f64]) -> Self {
        Self::new(point, point)
    }

    /// The least box around the points, if there are any.
    pub fn around<'a>(points: impl IntoIterator<Item = &'a [f64]>) -> Option<Self> {
        let mut points = points.into_iter();
        let mut hull = Self::point(points.next()?);
        points.for_each(|point| hull.include_point(point));
        Some(hull)
    }

    /// The least box around the boxes, if there are any.
    pub fn hull<'a>(boxes: impl IntoIterator<Item = &'a Self>) -> Option<Self> {
        let mut boxes = boxes.into_iter();
        let mut hull = boxes.next()?.clone();
        boxes.for_each(|other| hull.include(other.sides()));
        Some(hull)
    }

    /// The number of axes.
    #[inline]
    pub fn dimension(&self) -> usize {
        self.sides.len()
    }

    /// The extent along each axis.
    #[inline]
    pub fn sides(&self) -> &[Interval] {
        &self.sides
    }

    /// The extent along each axis, to change.
    #[inline]
    pub fn sides_mut(&mut self) -> &mut [Interval] {
        &mut self.sides
    }

    /// The least corner.
    pub fn lower(&self) -> DVector<f64> {
        DVector::from_iterator(self.dimension(), self.sides.iter().map(|side| side.lower))
    }

    /// The greatest corner.
    pub fn upper(&self) -> DVector<f64> {
        DVector::from_iterator(self.dimension(), self.sides.iter().map(|side| side.upper))
    }

    /// The product of the widths, rounded to nearest.
    pub fn volume(&self) -> f64 {
        self.sides.iter().map(|side| side.width()).product()
    }

    /// Whether every side is finite.
    pub fn is_finite(&self) -> bool {
        self.sides.iter().all(|side| side.is_finite())
    }

    /// Whether the ends of some side have crossed.
    pub fn is_empty(&self) -> bool {
        self.sides.iter().any(|side| side.is_empty())
    }

    /// Whether `point` is a member.
    #[inline]
    pub fn contains(&self, point: &[f64]) -> bool {
        self.sides.iter().zip(point).all(|(side, &x)| side.contains(x))
    }

    /// Whether the box with the `other` sides lies within this one.
    #[inline]
    pub fn encloses(&self, other: &[Interval]) -> bool {
        self.sides.iter().zip(other).all(|(side, &other)| side.encloses(other))
    }

    /// Grows the box to hold the box with the `other` sides.
    pub fn include(&mut self, other: &[Interval]) {
        self.sides.iter_mut().zip(other).for_each(|(side, &other)| *side = side.hull(other));
    }

    /// Grows the box to hold `point`.
    pub fn include_point(&mut self, point: &[f64]) {
        self.sides.iter_mut().zip(point).for_each(|(side, &x)| *side = side.hull(Interval::point(x)));
    }

    /// Shrinks the box to its part within the `other` sides, which may leave it empty.
    pub fn restrict(&mut self, other: &[Interval]) {
        self.sides.iter_mut().zip(other).for_each(|(side, &other)| *side = side.intersect(other));
    }
}

impl Clone for Aabb {
    fn clone(&self) -> Self {
        Self { sides: self.sides.clone() }
    }

    // Keeps the allocation, which a derived clone would not.
    fn clone_from(&mut self, source: &Self) {
        self.sides.clone_from(&source.sides);
    }
}

impl FromIterator<Interval> for Aabb {
    fn from_iter<T: IntoIterator<Item = Interval>>(sides: T) -> Self {
        Self { sides: sides.into_iter().collect() }
    }
}

impl From<&[Interval]> for Aabb {
    fn from(sides: &[Interval]) -> Self {
        Self { sides: sides.to_vec() }
    }
}

/// One of the `2n` faces of a box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Face {
    /// The axis that the face is normal to.
    pub axis: usize,
    /// Whether it is the upper of the axis's two faces.
    pub upper: bool,
}

impl Face {
    /// Every face: the upper ones, then the lower, so that successive faces are neighbours.
    pub fn all(dimension: usize) -> impl Iterator<Item = Self> + Clone {
        [true, false].into_iter().flat_map(move |upper| (0..dimension).map(move |axis| Self { axis, upper }))
    }

    /// The outward normal's one nonzero entry.
    #[inline]
    pub fn sign(self) -> f64 {
        if self.upper { 1.0 } else { -1.0 }
    }

    /// How far a box reaches along the outward normal.
    #[inline]
    pub fn reach(self, sides: &[Interval]) -> f64 {
        if self.upper { sides[self.axis].upper } else { -sides[self.axis].lower }
    }

    /// Pulls this face of a box in to `reach`, if that is less than it reaches now.
    #[inline]
    pub fn limit(self, sides: &mut [Interval], reach: f64) {
        let side = &mut sides[self.axis];
        if self.upper {
            side.upper = side.upper.min(reach);
        } else {
            side.lower = side.lower.max(-reach);
        }
    }

    /// The other face of the same axis.
    #[must_use]
    pub fn opposite(self) -> Self {
        Self { upper: !self.upper, ..self }
    }
}
