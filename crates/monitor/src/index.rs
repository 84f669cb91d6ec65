//! A hierarchy of bounding boxes. Its boxes are exact hulls and its tests are comparisons, so it rounds nothing.

use backreach::{Interval, Polytope};

/// A binary tree with a cell at each leaf, laid out depth first so that a search needs no stack.
#[derive(Clone, Debug)]
pub(crate) struct Index {
    dimension: usize,
    /// The sides of each node's box, end to end.
    sides: Vec<Interval>,
    nodes: Vec<Node>,
    cells: Vec<Polytope>,
}

#[derive(Clone, Copy, Debug)]
struct Node {
    /// The node that follows this one's descendants.
    after: usize,
    /// The first cell below it.
    cell: usize,
}

impl Index {
    pub(crate) fn new(cells: &[Polytope], dimension: usize) -> Self {
        assert!(cells.iter().all(|cell| cell.dimension() == dimension), "a cell has a side for each state");
        let nodes = 2 * cells.len();
        let mut index = Self {
            dimension,
            sides: Vec::with_capacity(nodes * dimension),
            nodes: Vec::with_capacity(nodes),
            cells: Vec::with_capacity(cells.len()),
        };
        if !cells.is_empty() {
            index.add(&mut cells.iter().collect::<Vec<_>>());
        }
        index
    }

    /// Whether `accept` holds for any cell whose box holds the point.
    pub(crate) fn any(&self, point: &[f64], accept: impl Fn(&Polytope) -> bool) -> bool {
        self.search(|sides| sides.iter().zip(point).all(|(side, &x)| side.contains(x)), accept)
    }

    fn search(&self, mut enter: impl FnMut(&[Interval]) -> bool, accept: impl Fn(&Polytope) -> bool) -> bool {
        let mut at = 0;
        while let Some(node) = self.nodes.get(at) {
            let entered = enter(&self.sides[at * self.dimension..][..self.dimension]);
            if entered && node.after == at + 1 && accept(&self.cells[node.cell]) {
                return true;
            }
            at = if entered { at + 1 } else { node.after };
        }
        false
    }

    /// Appends the tree over some cells, and returns its root.
    fn add(&mut self, cells: &mut [&Polytope]) -> usize {
        let (root, n) = (self.nodes.len(), self.dimension);
        self.nodes.push(Node { after: root + 1, cell: self.cells.len() });
        self.sides.extend(cells[0].bounds.sides());
        if let [cell] = cells {
            self.cells.push((*cell).clone());
            return root;
        }
        let (axis, half) = (best_axis(cells, n), cells.len() / 2);
        let centre = |cell: &Polytope| finite(cell.bounds.sides()[axis]).middle();
        cells.select_nth_unstable_by(half, |a, b| centre(a).total_cmp(&centre(b)));
        let (low, high) = cells.split_at_mut(half);
        let (low, high) = (self.add(low), self.add(high));
        for axis in 0..n {
            self.sides[root * n + axis] = self.sides[low * n + axis].hull(self.sides[high * n + axis]);
        }
        self.nodes[root].after = self.nodes.len();
        root
    }
}

/// The axis along which the most cells fit side by side, a measure that does not depend on the states' units.
fn best_axis(cells: &[&Polytope], dimension: usize) -> usize {
    // A sample is enough, and saves most of the cache misses near the root.
    let sample = || cells.iter().step_by(cells.len() / 64 + 1);
    let score = |axis: usize| {
        let sides = || sample().map(|cell| finite(cell.bounds.sides()[axis]));
        let centres = sides().map(|side| Interval::point(side.middle())).reduce(Interval::hull);
        let spread = centres.map_or(0.0, Interval::width);
        spread / (sides().map(Interval::width).sum::<f64>() + spread + f64::MIN_POSITIVE)
    };
    (0..dimension)
        .map(|axis| (score(axis), axis))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0, |(_, axis)| axis)
}

/// A side that is safe to do arithmetic on. Only the shape of the tree depends on it.
fn finite(side: Interval) -> Interval {
    Interval::new(side.lower.clamp(-1e100, 1e100), side.upper.clamp(-1e100, 1e100))
}

#[cfg(test)]
mod tests {
    use backreach::Aabb;

    use super::*;

    #[test]
    fn a_search_of_100000_cells_tests_few_boxes_whatever_the_units() {
        for unit in [1.0, 1e-9, 1e9] {
            let corner = |i: usize, j: usize| [i as f64, j as f64 * unit];
            // The multiplier scrambles the order of the cells.
            let places = (0..100_000).map(|k| k * 7919 % 100_000).map(|k| (k % 400, k / 400));
            let cells: Vec<Polytope> =
                places.map(|(i, j)| Aabb::new(&corner(i, j), &corner(i + 1, j + 1)).into()).collect();
            let index = Index::new(&cells, 2);
            for cell in cells.iter().step_by(97) {
                let mut tested = 0;
                let holds_centre = |sides: &[Interval]| {
                    tested += 1;
                    sides.iter().zip(cell.bounds.sides()).all(|(side, own)| side.contains(own.middle()))
                };
                assert!(index.search(holds_centre, |found| found == cell));
                assert!(tested <= 100, "{tested} boxes");
            }
        }
    }
}
