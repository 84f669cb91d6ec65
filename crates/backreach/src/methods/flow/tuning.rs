//! The numbers that trade this method's speed against its tightness and memory. None affects soundness.

/// The cells that have their passes side by side, at most. It does not depend on the threads, so results do not.
pub(super) const BATCH: usize = 64;

/// The effort of a pass, about a tenth of a millisecond, between two looks at the clock.
pub(super) const UNWATCHED_EFFORT: u64 = 1_000_000;

/// A pass is given up once a state's error is this many times as wide as the state travels.
pub(super) const WILD: f64 = 1.0;

/// What a value's own change along an axis counts for in a split, beside its error. It is what is left to go by
/// once the errors are gone.
pub(super) const SLOPE_GAIN: f64 = 0.02;

/// A side is still split down to this share of the width that counts as flat.
pub(super) const THINNEST: f64 = 1e-3;

/// The zonotopes that a cell may have at first, where sets branch; the factor by which that grows when merging is to
/// blame; and the most.
pub(super) const FIRST_PIECES: usize = 32;
pub(super) const MORE_PIECES: usize = 4;
pub(super) const MOST_PIECES: usize = 8192;

/// Where choices branch, a cell that was split `d` times gets more zonotopes only while it has fewer than this to the
/// power of `d`. A split is the cheaper cure.
pub(super) const PIECES_PER_SPLIT: f64 = 1.5;

/// Without choices, a cell is split in mid-run once noise and disturbance are this many times more to blame than its
/// first states: at first with this many enclosures of the network, and at most with that many.
pub(super) const CHANCE_DOMINATES: f64 = 1.0;
pub(super) const FIRST_ENCLOSURES: usize = 32;
pub(super) const MOST_ENCLOSURES: usize = 512;

/// A zonotope that has taken this many steps and has this many constraints is replaced by one around what they leave.
pub(super) const REBASE_AGE: usize = 4;
pub(super) const REBASE_CONSTRAINTS: usize = 2;

/// The boxes in a result's set, at most about. Those that share an ancestor at this depth of the tree are merged.
pub(super) const GROUPS: u32 = 128;

/// A single first state cannot be split, and is looked at between its samples as closely as a cell that was halved
/// this many times along each axis.
pub(super) const POINT_DEPTH: usize = 10;

/// The zonotopes at the horizon are kept for the proof for all time. Past this many forms in all, they are merged.
pub(super) const KEPT_FORMS: usize = 8192;

/// A box that is to return into itself is widened by this share.
pub(super) const TRAP_MARGIN: f64 = 0.25;

/// The most steps that a set may take to settle, or to return.
pub(super) const LONGEST_WAIT: usize = 4000;

/// A forward pass ends where the parent's boxes of all later steps overhang by less than this share of the worst.
pub(super) const NEEDLESS: f64 = 0.6;

/// The worst overhang counts as at most this, since a cell that is lost has an infinite one.
pub(super) const WORST_COUNTED: f64 = 0.1;

/// The steps that the first backward tree serves, and the factor by which each later tree looks further.
pub(super) const FIRST_REACH: usize = 10;
pub(super) const FURTHER: f64 = 1.5;

/// The effort, about a second, after which a backward tree shares the time with the next.
pub(super) const HEAD_START: u64 = 10_000_000_000;

/// The share of the time that a later tree gets, beside that of the one before it.
pub(super) const LATER_SHARE: f64 = 0.2;

/// The open steps that a round of a backward tree works on.
pub(super) const FOCUS: usize = 6;

/// A cell that its entries cut to less than this share of its volume gets a new pass before it is split.
pub(super) const CLIPPED_ENOUGH: f64 = 0.4;

/// The effort that goes into witnesses, as a share of that of the passes.
pub(super) const WITNESS_SHARE: f64 = 0.8;

/// The factor by which the effort of a search counts against that share if it succeeds, and if it is a scout that fails.
pub(super) const SUCCESS_PRICE: f64 = 0.2;
pub(super) const SCOUT_TOLL: f64 = 6.0;

/// The most scouts in one round.
pub(super) const MOST_SCOUTS: usize = 8;

/// How far inside its sets a witness is aimed, as a share of the step that the search takes.
pub(super) const INSET: f64 = 0.02;

/// A tree looks for slanted coordinates after this many passes, and again whenever they have grown by this factor.
pub(super) const FIRST_REVIEW: usize = 100;
pub(super) const BETWEEN_REVIEWS: usize = 3;

/// The cells from whose runs it chooses them.
pub(super) const PROBES: usize = 16;

/// It starts afresh in them if it expects this many times fewer cells.
pub(super) const WORTH_SLANTING: f64 = 2.0;
