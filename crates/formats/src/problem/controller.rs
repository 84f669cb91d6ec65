//! The model that `[controller]` names, and how it is joined to the loop.

use std::cell::RefCell;
use std::path::PathBuf;

use backreach::{Network, limits};
use backreach_onnx::{Model, Reader};

use super::ModelLoader;
use super::field::Field;
use super::tree::Value;
use crate::Result;

/// What the loop gives to its controller, and takes from it.
pub(super) struct Wiring<'a> {
    /// The number of values that the controller sees.
    pub(super) inputs: usize,
    /// Their names, if they are the states and those have names.
    pub(super) input_names: &'a [String],
    /// The number of outputs that the loop takes, where it says.
    pub(super) controls: Option<usize>,
    /// Whether those are the scores of actions.
    pub(super) scores: bool,
}

/// A model that is read, but not yet joined to its loop.
pub(super) struct ControllerModel<'a> {
    model: Model,
    /// The key that gives its path.
    field: Field<'a>,
    reader: Reader<'a>,
    load_model: ModelLoader<'a>,
    entries: Option<(Field<'a>, Vec<usize>)>,
}

impl<'a> ControllerModel<'a> {
    /// The one or more models of the table. With `actions` in it, a model that ends in a head is read as its scores.
    /// Each file that is read is added to `sources`.
    pub(super) fn load_all(
        table: &Field<'a>,
        load_model: ModelLoader<'a>,
        sources: &RefCell<Vec<PathBuf>>,
    ) -> Result<Vec<Self>> {
        let field = table.require("onnx", "the path of the model")?;
        match (&field.node.value, field.node.items().len()) {
            (Value::List(_), 1..=limits::STATES) => {
                field.items().map(|item| Self::load(table, item, load_model, sources)).collect()
            }
            (Value::List(_), count) => Err(field
                .error(format_args!("has {count} models; give at least 1 and at most {}", limits::STATES))),
            _ => Ok(vec![Self::load(table, field, load_model, sources)?]),
        }
    }

    fn load(
        table: &Field<'a>,
        field: Field<'a>,
        load_model: ModelLoader<'a>,
        sources: &RefCell<Vec<PathBuf>>,
    ) -> Result<Self> {
        let (path, output) = (field.path()?, table.optional("output", Field::text)?);
        let reader = Reader::new().output(output).scores(table.get("actions").is_some());
        let model = reader.whole_or_row(|reader| load_model(&path, reader));
        let model = model.map_err(|error| {
            let absent = path.metadata().err().map(|error| error.kind());
            field.error(format_args!("names {error}")).caused_by(absent)
        })?;
        sources.borrow_mut().extend([path].into_iter().chain(model.summary.external_files.iter().cloned()));
        let entries = table.optional("entries", |list| list.items().map(|entry| entry.count()).collect())?;
        Ok(Self { model, field, reader, load_model, entries: table.get("entries").zip(entries) })
    }

    /// The number of controls that the model suggests, before the plant is known.
    pub(super) fn outputs(&self) -> usize {
        self.entries.as_ref().map_or(self.model.network.outputs(), |(_, entries)| entries.len())
    }

    /// The network of the loop, and what a user must know before trusting a verdict about it.
    pub(super) fn network(self, wiring: &Wiring<'_>) -> Result<(Network, Vec<String>)> {
        let Self { mut model, field, reader, load_model, entries } = self;
        let name = field.text()?;
        if model.is_batch_of(wiring.inputs) {
            let row = load_model(&field.path()?, reader.one_row(true));
            model = row.map_err(|error| field.error(format_args!("names {error}")))?;
        }
        if wiring.input_names.len() == wiring.inputs {
            let fed = model.fed_by_name(wiring.input_names);
            model = fed.map_err(|error| field.error(format_args!("names {name}: {error}")))?;
        }
        let outputs = model.network.outputs();
        let controls =
            wiring.controls.or(entries.as_ref().map(|(_, entries)| entries.len())).unwrap_or(outputs);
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
            None if wiring.scores && outputs != controls => {
                return Err(field.error(format_args!(
                    "gives {outputs} scores, but `actions` has {controls} rows; give a row of controls for each score"
                )));
            }
            None if outputs > controls && controls > 0 && model.network.inputs() == wiring.inputs => {
                return Err(field.error(format_args!(
                    "gives {outputs} outputs, but the loop takes {controls}; check the model and the plant, or \
                     pick the controls under [controller], as in entries = {:?}. If the outputs are scores, give \
                     `actions` there, with a row of controls for each",
                    Vec::from_iter(1..=controls)
                )));
            }
            None => {}
        }
        let warnings = model.summary.warnings.iter().map(|warning| format!("{name}: {warning}")).collect();
        Ok((model.network, warnings))
    }
}
