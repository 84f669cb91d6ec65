use std::cmp::Ordering;

/// An item of a max-heap: ordered by `rank`, and among equals by `tie`.
pub(crate) struct Ranked<T> {
    pub(crate) rank: f64,
    pub(crate) tie: usize,
    pub(crate) item: T,
}

impl<T> Ord for Ranked<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.rank.total_cmp(&other.rank).then(self.tie.cmp(&other.tie))
    }
}

impl<T> PartialOrd for Ranked<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Ranked<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Ranked<T> {}
