use super::{Brsp, Grid, Options};
use crate::problem::{Problem, ProblemError, limits};

type Checked = Result<(), ProblemError>;

impl Options {
    /// Checks the settings against a valid problem, before anything is allocated for them.
    pub(crate) fn validate(&self, problem: &Problem) -> Checked {
        if let Some(grid) = &self.tsp {
            let cells = cells("tsp", grid, problem.states())? * problem.targets.len().max(1) as f64;
            at_most("tsp", cells, "target cells", limits::TARGET_CELLS)?;
            at_most("tsp", cells * problem.horizon as f64, "cells over the horizon", limits::RESULT_CELLS)?;
        }
        let cells = match &self.brsp {
            Some(Brsp::Uniform(grid)) => cells("brsp", grid, problem.states())?,
            Some(Brsp::Guided(budget)) => *budget as f64,
            Some(Brsp::None) | None => 1.0,
        };
        at_most("brsp", cells, "cells of each backreachable set", limits::BACKREACHABLE_CELLS)?;
        let positive = |value: f64| value > 0.0;
        number("gap", self.gap, |gap| gap > 0.0 && gap.is_finite(), "a positive share, such as 0.01")?;
        number("time_limit", self.time_limit, |seconds| seconds >= 0.0, "a number of seconds, such as 60")?;
        number("min_volume", self.min_volume, |volume| volume >= 0.0, "a volume of at least 0")?;
        number("memory_limit", self.memory_limit.map(|size| size as f64), positive, "at least 1 MiB")?;
        let allowed = |threads: f64| positive(threads) && threads <= limits::THREADS as f64;
        let expected = format!("at least 1 and at most {}", limits::THREADS);
        number("threads", self.threads.map(|threads| threads as f64), allowed, &expected)
    }
}

fn fault(name: &str, message: String) -> ProblemError {
    ProblemError::new(format!("analysis.{name}"), message)
}

fn cells(name: &str, grid: &Grid, states: usize) -> Result<f64, ProblemError> {
    match grid.0.as_slice() {
        counts if counts.contains(&0) => Err(fault(name, format!("is {grid}; give positive counts"))),
        &[count] => Ok((count as f64).powi(states as i32)),
        counts if counts.len() == states => Ok(counts.iter().map(|&count| count as f64).product()),
        counts => {
            let found = counts.len();
            Err(fault(
                name,
                format!("has {found} counts ({grid}) for {states} states; give one, or one for each"),
            ))
        }
    }
}

fn at_most(name: &str, count: f64, what: &str, limit: usize) -> Checked {
    if count <= limit as f64 {
        return Ok(());
    }
    let count = if count < 1e12 { count.to_string() } else { format!("{count:.1e}") };
    Err(fault(name, format!("makes {count} {what}, past the limit of {limit}; give fewer, or ask for a gap")))
}

fn number(name: &str, value: Option<f64>, allowed: impl Fn(f64) -> bool, expected: &str) -> Checked {
    match value {
        Some(value) if !allowed(value) => Err(fault(name, format!("is {value}; give {expected}"))),
        _ => Ok(()),
    }
}
