//! The model that `[controller]` names, and how it is joined to the loop.

use std::cell::RefCell;
use std::path::PathBuf;

use backreach::Network;
use backreach_onnx::{ErrorKind, Model, Reader};

use super::ModelLoader;
use super::field::Field;
use crate::Result;

/// What the loop gives to its controller, and takes from it.
pub(super) struct Wiring<'a> {
    /// The number of values that the controller sees.
    pub(super) inputs: usize,
    /// Their names, if they are the states and those have names.
    pub(super) input_names: &'a [String],
    /// The number of outputs that the loop takes.
    pub(super) controls: usize,
}

/// A model that is read, but not yet joined to its loop.
pub(super) struct ControllerModel<'a> {
    model: Model,
    /// The key that gives its path.
    field: Field<'a>,
    reader: Reader<'a>,
    entries: Option<(Field<'a>, Vec<usize>)>,
}

impl<'a> ControllerModel<'a> {
    /// With `actions` in the table, a model that ends in a head is read as its scores. Each file that is read is
    /// added to `sources`.
    pub(super) fn load(
        table: &Field<'a>,
        load_model: ModelLoader<'_>,
        sources: &RefCell<Vec<PathBuf>>,
    ) -> Result<Self> {
        let field = table.require("onnx", "the path of the model")?;
        let (path, output) = (field.path()?, table.optional("output", Field::text)?);
        let reader = Reader::new().output(output).scores(table.get("actions").is_some());
        let model = load_model(&path, output).or_else(|error| match error.kind() {
            ErrorKind::Io | ErrorKind::Malformed => Err(error),
            // It may end in a head, and a batch may be too large or hold too many choices as a whole.
            _ => reader.load(&path).or_else(|error| reader.one_row(true).load(&path).map_err(|_| error)),
        });
        let model = model.map_err(|error| {
            let absent = path.metadata().err().map(|error| error.kind());
            field.error(format_args!("names {error}")).caused_by(absent)
        })?;
        sources.borrow_mut().extend([path].into_iter().chain(model.summary.external_files.iter().cloned()));
        let entries = table.optional("entries", |list| list.items().map(|entry| entry.count()).collect())?;
        Ok(Self { model, field, reader, entries: table.get("entries").zip(entries) })
    }

    /// The number of controls that the model suggests, before the plant is known.
    pub(super) fn outputs(&self) -> usize {
        self.entries.as_ref().map_or(self.model.network.outputs(), |(_, entries)| entries.len())
    }

    /// The network of the loop, and what a user must know before trusting a verdict about it.
    pub(super) fn network(self, wiring: &Wiring<'_>) -> Result<(Network, Vec<String>)> {
        let Self { mut model, field, reader, entries } = self;
        let name = field.text()?;
        if is_batch(&model, wiring.inputs) {
            let row = reader.one_row(true).load(field.path()?);
            model = row.map_err(|error| field.error(format_args!("names {error}")))?;
        }
        if wiring.input_names.len() == wiring.inputs {
            let fed = model.fed_by_name(wiring.input_names);
            model = fed.map_err(|error| field.error(format_args!("names {name}: {error}")))?;
        }
        let (outputs, controls) = (model.network.outputs(), wiring.controls);
        match entries {
            Some((key, entries)) => {
                model = model
                    .with_entries(&entries)
                    .map_err(|error| key.error(format_args!("does not fit {name}: {error}")))?;
                if entries.len() != controls {
                    let given = entries.len();
                    return Err(
                        key.error(format_args!("has {given}, but the loop takes {controls}; give that many"))
                    );
                }
            }
            None if outputs > controls && controls > 0 && model.network.inputs() == wiring.inputs => {
                return Err(field.error(format_args!(
                    "gives {outputs} outputs, but the loop takes {controls}; check the model and the plant, or \
                     pick the controls under [controller], as in entries = {:?}",
                    Vec::from_iter(1..=controls)
                )));
            }
            None => {}
        }
        let warnings = model.summary.warnings.iter().map(|warning| format!("{name}: {warning}")).collect();
        Ok((model.network, warnings))
    }
}

/// Whether the model takes several rows of this many inputs.
fn is_batch(model: &Model, inputs: usize) -> bool {
    let total = model.network.inputs();
    let has_rows = |shape: &[usize]| matches!(*shape, [rows, _, ..] if rows > 1 && rows * inputs == total);
    model.summary.inputs.iter().all(|port| has_rows(&port.shape))
}
