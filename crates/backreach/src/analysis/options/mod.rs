//! The built-in parts and settings by name, as a problem file, a command line or Python gives them.

mod parts;
mod validate;

use std::fmt;
use std::str::FromStr;

use crate::problem::ParseError;

/// Settings by name. Whatever is absent takes its default.
///
/// With `tsp`, `brsp` or `chaining`, and neither `gap` nor `fit`, the paper's algorithm runs as given.
/// Otherwise the sets are refined to the gap.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// Cells along each axis of a target; 1 by default.
    pub tsp: Option<Grid>,
    /// How backreachable sets are partitioned; not at all by default.
    pub brsp: Option<Brsp>,
    /// Guided partitioning leaves cells of at most this volume whole; 0 by default.
    pub min_volume: Option<f64>,
    /// What each step of the paper's algorithm must reach; multi-step by default.
    pub chaining: Option<Chaining>,
    /// The shape of the cells; by default boxes, or polytopes for a fitted union.
    pub set: Option<SetChoice>,
    /// The relaxer; CROWN by default.
    pub relaxer: Option<RelaxerChoice>,
    /// The LP backend; the simplex by default.
    pub lp: Option<LpChoice>,
    /// How cells and tubes are split; by the largest gain by default.
    pub splitter: Option<SplitterChoice>,
    /// The relative excess of volume to refine to; 0.01 by default.
    pub gap: Option<f64>,
    /// What the gap measures; the box by default.
    pub fit: Option<Fit>,
    /// In seconds; by default 60 for refinement and verification, and none for fixed partitions.
    pub time_limit: Option<f64>,
    /// In MiB, for the cells of a refinement; 1024 by default.
    pub memory_limit: Option<usize>,
    /// The number of threads; one for each core by default.
    pub threads: Option<usize>,
}

impl Options {
    /// These options, with those of `base` filling in the rest.
    ///
    /// Naming a method replaces the one in `base`: fixed partitions given here drop its `gap` and `fit`, so
    /// that they run as given.
    #[must_use]
    pub fn over(self, base: Self) -> Self {
        let (base_gap, base_fit) = if self.refines() { (base.gap, base.fit) } else { (None, None) };
        Self {
            tsp: self.tsp.or(base.tsp),
            brsp: self.brsp.or(base.brsp),
            min_volume: self.min_volume.or(base.min_volume),
            chaining: self.chaining.or(base.chaining),
            set: self.set.or(base.set),
            relaxer: self.relaxer.or(base.relaxer),
            lp: self.lp.or(base.lp),
            splitter: self.splitter.or(base.splitter),
            gap: self.gap.or(base_gap),
            fit: self.fit.or(base_fit),
            time_limit: self.time_limit.or(base.time_limit),
            memory_limit: self.memory_limit.or(base.memory_limit),
            threads: self.threads.or(base.threads),
        }
    }

    /// Whether these options ask for refinement to a gap.
    pub fn refines(&self) -> bool {
        self.gap.is_some() || self.fit.is_some() || !self.partitions()
    }

    pub(crate) fn partitions(&self) -> bool {
        self.tsp.is_some() || self.brsp.is_some() || self.chaining.is_some()
    }
}

/// Cell counts: one for each axis, as in `4x2`, or one for all axes, as in `4`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grid(pub Vec<usize>);

impl FromStr for Grid {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let counts: Option<_> = text.split(['x', 'X', '×']).map(positive).collect();
        counts.map(Self).ok_or_else(|| ParseError::new(text, "positive cell counts, such as 4 or 4x2"))
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.iter().map(usize::to_string).collect::<Vec<_>>().join("x"))
    }
}

fn positive(text: &str) -> Option<usize> {
    text.trim().parse().ok().filter(|&count| count > 0)
}

/// A built-in partitioner of backreachable sets.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Brsp {
    /// `none`: one cell.
    None,
    /// `uniform:3x3`: a grid.
    Uniform(Grid),
    /// `guided:9`: at most this many cells, split where the set sticks out.
    Guided(usize),
}

impl FromStr for Brsp {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let choice = match text.split_once(':') {
            None => (text == "none").then_some(Self::None),
            Some(("uniform", grid)) => grid.parse().ok().map(Self::Uniform),
            Some(("guided", budget)) => positive(budget).map(Self::Guided),
            Some(_) => None,
        };
        choice.ok_or_else(|| {
            ParseError::new(text, "none, uniform:3, uniform:3x2 or guided:9, with positive counts")
        })
    }
}

impl fmt::Display for Brsp {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => formatter.write_str("none"),
            Self::Uniform(grid) => write!(formatter, "uniform:{grid}"),
            Self::Guided(budget) => write!(formatter, "guided:{budget}"),
        }
    }
}

/// Defines an enum whose variants are read and written by name. The first is the default.
macro_rules! choice {
    ($(#[$doc:meta])* $name:ident { $($(#[$each:meta])* $variant:ident = $text:literal),+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            #[default]
            $($(#[$each])* $variant),+
        }

        impl $name {
            /// The name of every choice.
            pub const NAMES: &[&str] = &[$($text),+];
        }

        impl FromStr for $name {
            type Err = ParseError;

            fn from_str(text: &str) -> Result<Self, ParseError> {
                match text {
                    $($text => Ok(Self::$variant),)+
                    _ => Err(ParseError::new(text, format!("one of {}", Self::NAMES.join(", ")))),
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str(Self::NAMES[*self as usize])
            }
        }
    };
}

choice! {
    /// A built-in set representation.
    SetChoice {
        /// Axis-aligned boxes.
        Box = "box",
        /// Rotated rectangles.
        Rotated = "rotated",
        /// Polytopes.
        Polytope = "polytope"
    }
}

choice! {
    /// A built-in relaxer.
    RelaxerChoice {
        /// CROWN, intersected with interval bounds.
        Crown = "crown",
        /// Interval bound propagation.
        Ibp = "ibp",
        /// CROWN with optimised slopes.
        AlphaCrown = "alpha-crown"
    }
}

choice! {
    /// A built-in LP backend.
    LpChoice {
        /// The warm-started dense simplex.
        Simplex = "simplex",
        /// Clarabel's interior-point method.
        Clarabel = "clarabel",
        /// microlp, through good_lp.
        Microlp = "microlp"
    }
}

choice! {
    /// A built-in splitter.
    SplitterChoice {
        /// Where a split would move the bounds most.
        Gain = "gain",
        /// Where the controller's enclosure is loosest.
        Influence = "influence"
    }
}

choice! {
    /// What refinement closes on the true set.
    Fit {
        /// Each step's bounding box.
        Box = "box",
        /// The union of the cells as well.
        Union = "union"
    }
}

choice! {
    /// What a cell of the paper's algorithm is required to reach.
    Chaining {
        /// The target, through the sets and relaxations of all later steps (HyBReach-LP+).
        MultiStep = "multi-step",
        /// The next step's set alone (BReach-LP).
        OneStep = "one-step"
    }
}
