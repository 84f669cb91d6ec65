//! The file of a picture, and the choice of its axes.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow, bail};
use backreach::{Problem, Scene};
use backreach_plot::Figure;

use crate::output;

/// A picture that can be drawn once there is a result.
pub(crate) struct Picture<'a> {
    path: &'a Path,
    png: bool,
    pub(crate) axes: Option<[usize; 2]>,
}

impl<'a> Picture<'a> {
    /// Checks the kind of file, and finds the states that `axes` names.
    pub(crate) fn plan(path: &'a Path, axes: Option<&str>, names: &[String]) -> Result<Self> {
        let png = match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "png" => true,
            Some(extension) if extension == "svg" => false,
            _ => bail!("--plot {}: give a name that ends in .svg or .png", path.display()),
        };
        let axes = match axes.map(|text| text.split(',').map(str::trim).collect::<Vec<_>>()).as_deref() {
            None => None,
            Some([alone]) => Some([state(alone, names)?; 2]),
            Some([across, up]) => Some([state(across, names)?, state(up, names)?]),
            Some(_) => bail!("--axes takes two states, as in 1,2, or one to draw against time"),
        };
        Ok(Self { path, png, axes })
    }

    pub(crate) fn write(&self, figure: &Figure) -> Result<()> {
        let bytes = if self.png { figure.png()? } else { figure.svg().into_bytes() };
        output::write_file(self.path, |out| out.write_all(&bytes))
    }
}

/// The index of a state, given by its name, its number from 1, or its name without a unit in brackets.
fn state(word: &str, names: &[String]) -> Result<usize> {
    let numbered = || word.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < names.len());
    let bare = |index: &usize| names[*index].split(['(', '[']).next().is_some_and(|name| name.trim() == word);
    let without_unit = || match (0..names.len()).filter(bare).collect::<Vec<_>>()[..] {
        [index] => Some(index),
        _ => None,
    };
    names.iter().position(|name| name == word).or_else(numbered).or_else(without_unit).ok_or_else(|| {
        anyhow!(
            "--axes: {word:?} is not a state; give a number from 1 to {} or one of {}",
            names.len(),
            names.join(", ")
        )
    })
}

/// The flags by which an analysis also draws its result.
#[derive(clap::Args)]
pub(crate) struct Drawing {
    /// Draw the result, as .svg or .png
    #[arg(long, value_name = "FILE")]
    pub(crate) plot: Option<PathBuf>,
    /// Two states to draw as a plane, by name or number, or one to draw against time [default: 1,2 for backward sets, and for two states over at most 12 steps; else each state against time]
    #[arg(long, value_name = "X,Y", requires = "plot")]
    axes: Option<String>,
}

impl Drawing {
    pub(crate) fn plan(&self, problem: &Problem) -> Result<Option<Picture<'_>>> {
        let plan = |path| Picture::plan(path, self.axes.as_deref(), &Scene::of(problem).state_names);
        self.plot.as_deref().map(plan).transpose()
    }
}
