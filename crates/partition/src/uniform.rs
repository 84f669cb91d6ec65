use crate::{Cell, Cut, Partitioner};

/// A grid of equal cells. It is reached by halving blocks, so that the driver can drop a block at once.
#[derive(Clone, Debug)]
pub struct Uniform {
    counts: Vec<usize>,
}

impl Uniform {
    /// A grid with these numbers of cells along the axes. The last number serves for any further axes.
    pub fn new(counts: Vec<usize>) -> Self {
        Self { counts }
    }
}

impl Partitioner for Uniform {
    fn cut(&self, cell: &Cell<'_>) -> Option<Cut> {
        let (mut cut, mut longest) = (None, -1.0);
        let axes = cell.whole.sides().iter().zip(cell.extent.sides()).zip(cell.bounds.sides());
        for (axis, ((whole, extent), bounds)) in axes.enumerate() {
            let count = *self.counts.get(axis).or(self.counts.last())? as f64;
            let index = |x: f64| (x - whole.lower) / whole.width() * count;
            let (first, last) = (index(extent.lower).round(), index(extent.upper).round());
            let length = index(bounds.upper) - index(bounds.lower);
            if last - first > 1.5 && length > longest {
                let line = (0.5 * (first + last)).floor();
                (cut, longest) = (Some(Cut { axis, at: whole.lower + whole.width() * line / count }), length);
            }
        }
        cut
    }
}
