//! Where results and messages go. A reader that closes its pipe early is no error.

use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use backreach::Caveat;
use backreach_formats::{check_writable, write_atomically};

use crate::text::plain;

/// The choice between text and JSON, which every command offers.
#[derive(clap::Args)]
pub(crate) struct Output {
    /// Write the result as JSON; with -, to standard output in place of the text
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

impl Output {
    fn file(&self) -> Option<&Path> {
        self.json.as_deref().filter(|path| *path != "-" && *path != "/dev/stdout")
    }

    /// Makes sure, before any work, that the JSON and the files of `others`, each with its flag, can be
    /// written and would replace neither an input nor each other.
    pub(crate) fn check(&self, others: &[(&str, Option<&Path>)], inputs: &[impl AsRef<Path>]) -> Result<()> {
        if let Some(path) = self.file().filter(|path| path.extension().is_some_and(|ending| ending == "brs"))
        {
            warn(&format!("--json writes text, even to {}; --save writes the binary form.", path.display()));
        }
        let mut taken: Vec<(&str, PathBuf)> = Vec::new();
        for &(flag, path) in [("--json", self.file())].iter().chain(others) {
            let Some(path) = path else { continue };
            if path == "-" {
                bail!("{flag} cannot write to standard output; give the name of a file");
            }
            check_writable(path)?;
            if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
                continue;
            }
            let place = resolved(path);
            if inputs.iter().any(|input| resolved(input.as_ref()) == place) {
                bail!("{flag} {} would overwrite an input; give another name", path.display());
            }
            if let Some((other, _)) = taken.iter().find(|(_, known)| *known == place) {
                bail!("{other} and {flag} both name {}; give each its own file", path.display());
            }
            taken.push((flag, place));
        }
        Ok(())
    }

    /// Prints the text and writes the JSON, as asked. A failure of one does not hold back the other.
    pub(crate) fn write(
        &self,
        text: impl FnOnce(&mut dyn Write) -> io::Result<()>,
        json: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        match self.file() {
            Some(path) => all([write_file(path, json), print(text)]),
            None if self.json.is_some() => print(json),
            None => print(text),
        }
    }
}

/// The one name of a file that need not exist yet.
fn resolved(path: &Path) -> PathBuf {
    let within_folder = || {
        let path = std::path::absolute(path).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    path.canonicalize().ok().or_else(within_folder).unwrap_or_else(|| path.to_owned())
}

/// The last of the failures, once the others have been shown.
pub(crate) fn all(results: impl IntoIterator<Item = Result<()>>) -> Result<()> {
    let last = results.into_iter().filter_map(Result::err).reduce(|earlier, later| {
        fail(&earlier);
        later
    });
    last.map_or(Ok(()), Err)
}

pub(crate) fn write_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    match write_atomically(path, write) {
        Err(error) if error.io_kind() != Some(ErrorKind::BrokenPipe) => Err(error.into()),
        _ => Ok(()),
    }
}

/// Writes a JSON value and ends the line.
pub(crate) fn json(out: &mut dyn Write, value: &serde_json::Value) -> io::Result<()> {
    writeln!(out, "{value}")
}

fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

/// Writes to standard error. If that fails there is nowhere left to say so.
pub(crate) fn remark(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
    let _ = write(&mut BufWriter::new(io::stderr().lock()));
}

pub(crate) fn warn(message: &str) {
    announce("warning", 33, message);
}

pub(crate) fn warn_of<'a>(caveats: impl IntoIterator<Item = &'a Caveat>) {
    caveats.into_iter().for_each(|caveat| warn(&caveat.message));
}

pub(crate) fn fail(error: &anyhow::Error) {
    announce("error", 31, &format!("{error:#}"));
}

fn announce(kind: &str, colour: u8, message: &str) {
    let coloured = is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let (on, off) = if coloured { (format!("\x1b[1;{colour}m"), "\x1b[0m") } else { (String::new(), "") };
    // A message may list its choices on lines of their own.
    let lines: Vec<_> = message.lines().map(plain).collect();
    remark(|out| writeln!(out, "{on}{kind}:{off} {}", lines.join("\n")));
}

/// Whether standard error is a terminal that understands escape codes.
pub(crate) fn is_terminal() -> bool {
    io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}
