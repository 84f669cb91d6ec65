//! Pictures of backward and forward sets, and of verdicts.
//!
//! A [`Figure`] is plain data: a result's shapes, projected on two axes, with their colours and labels. It
//! renders itself as SVG or PNG, and any other drawing library can take the same data.
//!
//! ```
//! use backreach::{Aabb, Report, Step};
//! use backreach_plot::Figure;
//!
//! let mut step = Step::default();
//! step.cells.push(Aabb::new(&[0.0, 0.0], &[2.0, 1.0]).into());
//! let mut report = Report::default();
//! report.scene.state_names = vec!["position".into(), "velocity".into()];
//! report.steps.push(step);
//! assert!(Figure::of_report(&report, None)?.svg().contains(">velocity<"));
//! # Ok::<(), backreach_plot::PlotError>(())
//! ```

mod axis;
mod clear;
mod figure;
mod hazards;
mod palette;
#[cfg(feature = "png")]
mod raster;
mod report;
mod shadow;
mod sketch;
mod svg;
mod timeline;
mod trace;
mod verification;

pub use axis::Axis;
pub use figure::{ColourBar, Figure, Key, Kind, Layer, Panel, PlotError, Style};
#[cfg(feature = "png")]
pub use raster::png;
