//! Results in words and tables, as the command line prints them and as Python does.

mod report;
mod steps;
mod verdict;

pub use self::report::{Shown, shortfall, write_report};
pub(crate) use self::verdict::write_run;
pub use self::verdict::{violation, write_verdict};

/// Where the text is read, which decides how it spells a setting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Front {
    /// `--time-limit`.
    CommandLine,
    /// `time_limit`.
    Python,
}

impl Front {
    fn setting(self, name: &str) -> String {
        match self {
            Self::CommandLine => format!("--{}", name.replace('_', "-")),
            Self::Python => format!("`{name}`"),
        }
    }

    /// Where to find the numbers that the text leaves out, given the attribute that has them in Python.
    fn details(self, attribute: &str) -> String {
        match self {
            Self::CommandLine => "--json".into(),
            Self::Python => format!("`{attribute}`"),
        }
    }
}
