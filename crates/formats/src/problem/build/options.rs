//! `[analysis]`.

use backreach::{Grid, Options};

use crate::problem::field::Field;
use crate::problem::tree::Value;
use crate::{Result, quantity};

pub(super) fn options(table: &Field<'_>) -> Result<Options> {
    let grid = |field: &Field<'_>| match field.node.value {
        Value::Text(_) => field.choice(),
        _ => field.items().map(|count| count.count()).collect::<Result<_>>().map(Grid),
    };
    let mut options = Options::default();
    options.tsp = table.optional("tsp", grid)?;
    options.brsp = table.optional("brsp", Field::choice)?;
    options.min_volume = table.optional("min_volume", Field::number)?;
    options.chaining = table.optional("chaining", Field::choice)?;
    options.set = table.optional("set", Field::choice)?;
    options.relaxer = table.optional("relaxer", Field::choice)?;
    options.lp = table.optional("lp", Field::choice)?;
    options.splitter = table.optional("splitter", Field::choice)?;
    options.gap = table.optional("gap", |field| field.quantity(quantity::share))?;
    options.fit = table.optional("fit", Field::choice)?;
    options.time_limit = table.optional("time_limit", |field| field.quantity(quantity::seconds))?;
    options.memory_limit = table.optional("memory_limit", |field| field.quantity(quantity::mebibytes))?;
    options.threads = table.optional("threads", Field::count)?;
    Ok(options)
}
