//! The numbers that trade this method's speed against its tightness. None affects soundness.

/// The effort, a few hundredths of a second, after which a step's search shares the time with the next step's. Most
/// short searches end within it, and hand the next one tight boxes.
pub(super) const HEAD_START: u64 = 500_000_000;

/// The most times that a tube is modelled in one turn. After that a split gains more.
pub(super) const ROUNDS: usize = 4;

/// A tube is modelled again if less than this share of its error is left.
pub(super) const WORTH_A_ROUND: f64 = 0.7;

/// An LP is spent on a neuron if it might leave less than this share of the neuron's error.
pub(super) const WORTH_AN_LP: f64 = 0.2;

/// An LP whose box shrinks to less than this share was too poorly scaled to trust its tightness.
pub(super) const POORLY_SCALED: f64 = 1e-3;

/// A side is still split down to this share of the width that counts as flat.
pub(super) const THINNEST: f64 = 1e-3;

/// An error within this many times the controls' rounding error is not worth a split.
pub(super) const NEGLIGIBLE: f64 = 8.0;

/// The share of a step's error that halving its only side would remove.
pub(super) const SIDE_GAIN: f64 = 0.7;

/// What a gain is worth one step later. Splitting an early step narrows all later ones, whereas the halves of a
/// late split each have to split the early steps again.
pub(super) const DISCOUNT: f64 = 0.2;

/// The gain of splitting a cell that has no inner part, where no model is to blame.
pub(super) const MISFIT_GAIN: f64 = 0.002;

/// The share of the gap that a union aims at, since its volumes are sampled in more than two states.
pub(super) const UNION_SHARE: f64 = 0.98;

/// Tubes with at least this share of the most doubt will all have their turn, so they go in one batch.
pub(super) const NEARLY_AS_DOUBTFUL: f64 = 0.25;

/// The insets to try in an exact tube, as multiples of the usual one. A loop that magnifies rounding needs its
/// witnesses further inside, and a thin tube has room only nearer.
pub(super) const EXACT_INSETS: [f64; 5] = [1.0, 10.0, 100.0, 1e-4, 0.0];

/// The gain of deciding between actions, without which the control is anywhere between them.
pub(super) const CHOICE_GAIN: f64 = 1.0;

/// The gain of halving the last box, where a target's curved side is straightened over all of it.
pub(super) const CURVE_GAIN: f64 = 0.1;
