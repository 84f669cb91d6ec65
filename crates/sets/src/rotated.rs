use backreach_numeric::Interval;
use nalgebra::DMatrix;

use crate::{Aabb, Halfspace, Polygon, Polytope};

/// Sweeps over all pairs of axes in three or more dimensions.
const SWEEPS: usize = 3;

/// A box in an orthonormal frame.
#[derive(Clone, Debug, PartialEq)]
pub struct RotatedRectangle {
    axes: Vec<Vec<f64>>,
    extent: Aabb,
    bounds: Aabb,
}

impl RotatedRectangle {
    /// A rectangle that holds all the points, if there are any.
    ///
    /// In two dimensions it has the least area. In more it is a local minimum of volume, never larger than
    /// the axis-aligned box: from that box and from the principal axes, each plane of two axes is turned to
    /// its own least rectangle.
    pub fn around(points: &[Vec<f64>]) -> Option<Self> {
        let bounds = Aabb::around(points.iter().map(Vec::as_slice))?;
        let n = bounds.dimension();
        let centred = DMatrix::from_fn(points.len(), n, |i, j| points[i][j] - bounds.sides()[j].middle());
        let mut frames = vec![DMatrix::identity(n, n)];
        if n > 2 {
            let mean = centred.row_mean();
            let scatter = centred.tr_mul(&centred) - mean.tr_mul(&mean) * points.len() as f64;
            frames.extend(scatter.try_symmetric_eigen(f64::EPSILON, 200).map(|eigen| eigen.eigenvectors));
        }
        let fit = |mut frame: DMatrix<f64>| {
            turn_planes(&mut frame, &centred);
            let axes: Vec<Vec<f64>> =
                frame.column_iter().map(|axis| axis.iter().copied().collect()).collect();
            let extent = axes.iter().map(|axis| extent_along(axis, points)).collect();
            Self { axes, extent, bounds: bounds.clone() }
        };
        frames.into_iter().map(fit).min_by(|a, b| a.volume().total_cmp(&b.volume()))
    }

    /// The unit vectors of the frame.
    pub fn axes(&self) -> &[Vec<f64>] {
        &self.axes
    }

    /// The volume, rounded to nearest.
    pub fn volume(&self) -> f64 {
        self.extent.volume()
    }

    /// The part of the rectangle within the points' axis-aligned box.
    pub fn to_polytope(&self) -> Polytope {
        let faces = self.axes.iter().zip(self.extent.sides()).flat_map(|(axis, side)| {
            let opposite = axis.iter().map(|a| -a).collect();
            [
                Halfspace { normal: axis.clone(), offset: side.upper },
                Halfspace { normal: opposite, offset: -side.lower },
            ]
        });
        Polytope { bounds: self.bounds.clone(), cuts: faces.collect() }
    }
}

fn extent_along(axis: &[f64], points: &[Vec<f64>]) -> Interval {
    let along = |point: &Vec<f64>| {
        axis.iter().zip(point).fold(Interval::point(0.0), |sum, (&a, &x)| sum + Interval::point(x).scale(a))
    };
    points.iter().map(along).reduce(Interval::hull).unwrap_or_default()
}

/// The pairs of axes. Beyond twelve axes only neighbours are paired, which keeps their number linear.
pub(crate) fn planes(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(move |i| (i + 1..if n <= 12 { n } else { n.min(i + 2) }).map(move |j| (i, j)))
}

/// Turns each pair of the frame's columns to the least rectangle around the points' shadow on their plane.
fn turn_planes(frame: &mut DMatrix<f64>, points: &DMatrix<f64>) {
    let n = frame.ncols();
    let mut local = points * &*frame;
    for _ in 0..if n == 2 { 1 } else { SWEEPS } {
        for (i, j) in planes(n) {
            let shadow = Polygon::hull(local.row_iter().map(|point| [point[i], point[j]]).collect());
            let [cos, sin] = best_direction(&shadow);
            for matrix in [&mut *frame, &mut local] {
                for mut row in matrix.row_iter_mut() {
                    (row[i], row[j]) = (cos * row[i] + sin * row[j], cos * row[j] - sin * row[i]);
                }
            }
        }
    }
}

/// The least rectangle around a convex polygon has a side along one of its edges (Freeman and Shapira, 1975).
fn best_direction(polygon: &Polygon) -> [f64; 2] {
    let width = |[cos, sin]: [f64; 2]| {
        let along = polygon.vertices().iter().map(|p| Interval::point(cos * p[0] + sin * p[1]));
        along.reduce(Interval::hull).map_or(0.0, Interval::width)
    };
    let edges = polygon.edges().filter(|(p, q)| p != q).map(|(p, q)| {
        let length = (q[0] - p[0]).hypot(q[1] - p[1]);
        [(q[0] - p[0]) / length, (q[1] - p[1]) / length]
    });
    let areas = [[1.0, 0.0]].into_iter().chain(edges).map(|d| (width(d) * width([-d[1], d[0]]), d));
    areas.min_by(|a, b| a.0.total_cmp(&b.0)).map_or([1.0, 0.0], |(_, direction)| direction)
}
