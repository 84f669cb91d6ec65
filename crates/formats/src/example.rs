use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use backreach_onnx::Reader;

use crate::error::{excerpt, nearest};
use crate::{FormatError, ProblemFile, Result, atomic};

/// A problem and its controller that ship inside the library.
#[derive(Clone, Copy, Debug)]
pub struct Example {
    /// The name that finds it, and the stem of its two files.
    pub name: &'static str,
    problem: &'static str,
    model: &'static [u8],
}

macro_rules! bundled {
    ($name:literal) => {
        Example {
            name: $name,
            problem: include_str!(concat!("../bundled/", $name, ".toml")),
            model: include_bytes!(concat!("../bundled/", $name, ".onnx")),
        }
    };
}

impl Example {
    /// Every example.
    pub const ALL: &[Self] = &[bundled!("double_integrator"), bundled!("ground_robot"), bundled!("pendulum")];

    /// The example of this name; `-` may stand for `_`.
    ///
    /// # Errors
    /// If there is none.
    pub fn find(name: &str) -> Result<&'static Self> {
        Self::ALL.iter().find(|example| example.name == name.replace('-', "_")).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|example| example.name).collect();
            let advice = nearest(name, names.iter().copied())
                .map_or(".".into(), |meant| format!("; did you mean `{meant}`?"));
            let message = format!(
                "there is no example `{}`{advice} The examples are {}",
                excerpt(name),
                names.join(", ")
            );
            FormatError::new("", message)
        })
    }

    /// What the example is, in one line.
    pub fn summary(&self) -> &'static str {
        self.problem.lines().next().unwrap_or_default().trim_start_matches('#').trim()
    }

    /// The problem and its settings.
    ///
    /// # Errors
    /// If the bundled files are faulty, which the tests rule out.
    pub fn load(&self) -> Result<ProblemFile> {
        let path = format!("{}.toml", self.name);
        let bundled = |_: &Path, reader: Reader<'_>| reader.parse(self.model);
        let mut file = ProblemFile::parse(self.problem.into(), Path::new(&path), &bundled)?;
        file.sources.clear();
        Ok(file)
    }

    /// Writes the problem file and the model into a folder, which is made if need be, and returns their paths
    /// in that order.
    ///
    /// # Errors
    /// If either name is taken by a file with other contents. Nothing is written then.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let folder = folder.as_ref();
        let files = [("toml", self.problem.as_bytes()), ("onnx", self.model)]
            .map(|(extension, bytes)| (folder.join(format!("{}.{extension}", self.name)), bytes));
        let (present, missing): (Vec<_>, Vec<_>) =
            files.iter().partition(|(path, _)| path.symlink_metadata().is_ok());
        for (path, bytes) in present {
            if !atomic::holds(path, bytes) {
                let message = "already exists and is not overwritten; move it, or choose another folder";
                return Err(FormatError::new(path, message).caused_by(Some(ErrorKind::AlreadyExists)));
            }
        }
        fs::create_dir_all(folder).map_err(|error| FormatError::io(folder, "made a folder", &error))?;
        missing.into_iter().try_for_each(|(path, bytes)| atomic::write_new(path, bytes))?;
        Ok(files.into_iter().map(|(path, _)| path).collect())
    }
}
