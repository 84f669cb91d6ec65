//! A hierarchy of bounding boxes with many children to a node, all tested at once.
//!
//! A node stores its children's sides as bytes, on a scale of its own. The map to bytes never decreases, and a
//! query's point goes through the same map, so a point within a box is always within its bytes.

use backreach::{Aabb, Interval, Polytope};

/// Both ends of one side of all children fill a cache line.
const CHILDREN: usize = 32;

#[derive(Clone, Debug, Default)]
pub(crate) struct Index {
    /// The root comes last.
    nodes: Vec<Node>,
    /// For each node, one for each axis.
    axes: Vec<Axis>,
    cells: Vec<Polytope>,
}

#[derive(Clone, Debug)]
struct Node {
    /// Indices of cells in a leaf, and otherwise of nodes.
    children: [u32; CHILDREN],
    is_leaf: bool,
}

/// The sides of a node's children along one axis. An unused place has crossed ends.
#[derive(Clone, Debug)]
struct Axis {
    origin: f64,
    scale: f64,
    lower: [u8; CHILDREN],
    upper: [u8; CHILDREN],
}

impl Axis {
    fn new(sides: impl Iterator<Item = Interval> + Clone) -> Self {
        let ends = sides.clone().flat_map(|side| [side.lower, side.upper]).filter(|end| end.is_finite());
        let span = ends.map(Interval::point).reduce(Interval::hull).unwrap_or_default();
        // The first and the last byte are left for what lies outside. A unit of -0 would reverse the order.
        let unit = (span.upper / 253.0 - span.lower / 253.0).abs();
        let (lower, upper) = ([u8::MAX; CHILDREN], [0; CHILDREN]);
        let mut axis = Self { origin: span.lower - unit, scale: unit.recip(), lower, upper };
        for (child, side) in sides.enumerate() {
            (axis.lower[child], axis.upper[child]) = (axis.byte(side.lower), axis.byte(side.upper));
        }
        axis
    }

    /// The cast saturates. NaN, which becomes 0, arises only where all lesser values become 0 as well.
    #[inline]
    fn byte(&self, x: f64) -> u8 {
        ((x - self.origin) * self.scale) as u8
    }
}

impl Index {
    pub(crate) fn new(cells: &[Polytope], dimension: usize) -> Self {
        assert!(cells.iter().all(|cell| cell.dimension() == dimension), "a cell has a side for each state");
        assert!(u32::try_from(cells.len()).is_ok(), "a step has fewer than 2³² cells");
        let mut index = Self::default();
        if !cells.is_empty() {
            index.add(&mut cells.iter().collect::<Vec<_>>());
        }
        index
    }

    /// Whether `accept` holds for any cell. It is asked about those whose box holds the point, and few others.
    pub(crate) fn any(&self, point: &[f64], mut accept: impl FnMut(&Polytope) -> bool) -> bool {
        !self.nodes.is_empty() && self.search(self.nodes.len() - 1, point, &mut accept)
    }

    fn search(&self, at: usize, point: &[f64], accept: &mut impl FnMut(&Polytope) -> bool) -> bool {
        let mut holds = [1u8; CHILDREN];
        for (axis, &x) in self.axes[at * point.len()..].iter().zip(point) {
            let byte = axis.byte(x);
            for ((holds, &lower), &upper) in holds.iter_mut().zip(&axis.lower).zip(&axis.upper) {
                *holds &= u8::from(lower <= byte) & u8::from(byte <= upper);
            }
        }
        let node = &self.nodes[at];
        for (&eight, children) in holds.as_chunks().0.iter().zip(node.children.as_chunks::<8>().0) {
            let mut bits = u64::from_le_bytes(eight);
            while bits != 0 {
                let child = children[bits.trailing_zeros() as usize / 8] as usize;
                let found =
                    if node.is_leaf { accept(&self.cells[child]) } else { self.search(child, point, accept) };
                if found {
                    return true;
                }
                bits &= bits - 1;
            }
        }
        false
    }

    /// Appends the tree over some cells, and returns its root and their hull.
    fn add(&mut self, cells: &mut [&Polytope]) -> (usize, Aabb) {
        let mut group = 1;
        while group * CHILDREN < cells.len() {
            group *= CHILDREN;
        }
        let is_leaf = group == 1;
        let below: Vec<_> = if is_leaf {
            let first = self.cells.len();
            self.cells.extend(cells.iter().copied().cloned());
            (first..).zip(cells.iter().map(|cell| cell.bounds.clone())).collect()
        } else {
            arrange(cells, group);
            cells.chunks_mut(group).map(|cells| self.add(cells)).collect()
        };
        let hull = Aabb::hull(below.iter().map(|(_, bounds)| bounds)).unwrap_or_default();
        let sides = |axis: usize| below.iter().map(move |(_, bounds)| bounds.sides()[axis]);
        self.axes.extend((0..hull.dimension()).map(|axis| Axis::new(sides(axis))));
        let children = std::array::from_fn(|place| below.get(place).map_or(0, |&(child, _)| child as u32));
        self.nodes.push(Node { children, is_leaf });
        (self.nodes.len() - 1, hull)
    }
}

/// Orders cells so that each run of `group` lies close together.
fn arrange(cells: &mut [&Polytope], group: usize) {
    if cells.len() > group {
        let (axis, half) = (best_axis(cells), cells.len().div_ceil(group) / 2 * group);
        let centre = |cell: &Polytope| finite(cell.bounds.sides()[axis]).middle();
        cells.select_nth_unstable_by(half, |a, b| centre(a).total_cmp(&centre(b)));
        let (low, high) = cells.split_at_mut(half);
        arrange(low, group);
        arrange(high, group);
    }
}

/// The axis along which the most cells fit side by side, a measure that does not depend on the states' units.
fn best_axis(cells: &[&Polytope]) -> usize {
    // A sample is enough, and saves most of the cache misses near the root.
    let sample = || cells.iter().step_by(cells.len() / 64 + 1);
    let score = |axis: usize| {
        let sides = || sample().map(|cell| finite(cell.bounds.sides()[axis]));
        let centres = sides().map(|side| Interval::point(side.middle())).reduce(Interval::hull);
        let spread = centres.map_or(0.0, Interval::width);
        spread / (sides().map(Interval::width).sum::<f64>() + spread + f64::MIN_POSITIVE)
    };
    let scores = (0..cells[0].dimension()).map(|axis| (score(axis), axis));
    scores.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, axis)| axis)
}

/// A side that is safe to do arithmetic on. Only the shape of the tree depends on it.
fn finite(side: Interval) -> Interval {
    Interval::new(side.lower.clamp(-1e100, 1e100), side.upper.clamp(-1e100, 1e100))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_of_100000_cells_tests_few_whatever_the_units() {
        for (unit, offset) in [(1.0, 0.0), (1e-12, 1.0), (1e9, 0.0)] {
            let corner = |i: usize, j: usize| [i as f64, offset + j as f64 * unit];
            // The multiplier scrambles the order of the cells.
            let places = (0..100_000).map(|k| k * 7919 % 100_000).map(|k| (k % 400, k / 400));
            let cell = |(i, j)| Aabb::new(&corner(i, j), &corner(i + 1, j + 1)).into();
            let cells: Vec<Polytope> = places.map(cell).collect();
            let index = Index::new(&cells, 2);
            for cell in cells.iter().step_by(97) {
                let centre: Vec<_> = cell.bounds.sides().iter().map(|side| side.middle()).collect();
                let mut tested = Vec::new();
                index.any(&centre, |found| {
                    tested.push(found.clone());
                    false
                });
                assert!(tested.contains(cell) && tested.len() <= 4, "{} cells", tested.len());
            }
        }
    }

    #[test]
    fn no_scale_loses_a_point() {
        let sizes = [0.0, 5e-324, 1e-310, 1e-300, 1.0, 1f64.next_up(), 1e300, f64::MAX, f64::INFINITY];
        let values: Vec<_> = sizes.iter().rev().map(|size| -size).chain(sizes).collect();
        for &lower in &values {
            for &upper in values.iter().filter(|&&upper| upper >= lower) {
                let axis = Axis::new([Interval::new(lower, upper)].into_iter());
                assert!(values.iter().map(|&x| axis.byte(x)).is_sorted(), "on [{lower}, {upper}]");
            }
        }
    }
}
