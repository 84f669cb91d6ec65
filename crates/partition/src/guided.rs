use crate::{Cell, Cut, Partitioner};

/// Spends a budget on halving the cells that stick out furthest from the sampled true set.
#[derive(Clone, Copy, Debug)]
pub struct Guided {
    budget: usize,
    min_volume: f64,
}

impl Guided {
    /// Makes at most `budget` cells, and leaves whole any cell of at most `min_volume`.
    pub fn new(budget: usize, min_volume: f64) -> Self {
        Self { budget, min_volume }
    }
}

impl Partitioner for Guided {
    fn cut(&self, cell: &Cell<'_>) -> Option<Cut> {
        let small = self.min_volume > 0.0 && cell.extent.volume() <= self.min_volume;
        if small || cell.overhang() <= 0.0 {
            return None;
        }
        let sides = cell.bounds.sides();
        let share = |axis: usize| sides[axis].width() / cell.whole.sides()[axis].width();
        let axes = (0..sides.len()).filter(|&axis| sides[axis].width() > 0.0);
        let axis = axes.max_by(|&a, &b| share(a).total_cmp(&share(b)))?;
        Some(Cut { axis, at: sides[axis].middle() })
    }

    fn budget(&self) -> Option<usize> {
        Some(self.budget)
    }
}
