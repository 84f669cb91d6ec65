//! Whether a model file holds the controller of a result.

use std::iter;

use backreach::{Fingerprint, Network, Scene};
use backreach_onnx::{Model, ModelError, Reader, entries_of};

/// The most weights that are hashed in search of the entries.
const WEIGHTS: usize = 30_000_000;

/// Whether a problem could have made the scene's controller of the model that `read` gives.
///
/// A result knows only the network as it was joined to its loop. So this tries each way of joining: one row of a
/// batch, inputs fed by name, and a choice of entries.
///
/// # Errors
/// If the model cannot be read.
#[doc(hidden)]
pub fn is_controller_of(
    scene: &Scene,
    reader: Reader<'_>,
    read: impl Fn(Reader<'_>) -> Result<Model, ModelError>,
) -> Result<bool, ModelError> {
    let is_it = |network: &Network| Fingerprint::of_network(network) == scene.controller;
    let reader = reader.scores(true);
    let whole = reader.whole_or_row(&read)?;
    if is_it(&whole.network) {
        return Ok(true);
    }
    let row = read(reader.one_row(true)).ok().filter(|row| row.network != whole.network);
    let mut networks = Vec::new();
    for model in iter::once(whole).chain(row) {
        let named = model.clone().fed_by_name(&scene.state_names).ok();
        networks.extend(named.map(|named| named.network).filter(|named| *named != model.network));
        networks.push(model.network);
    }
    Ok(networks.iter().any(|network| {
        let terms = network.layers().iter().flat_map(|layer| layer.terms());
        let weights: usize = terms.map(|term| term.weights.rows() * term.weights.columns()).sum();
        let mut choices = choices(network.outputs()).take(WEIGHTS / (weights + 1000) / networks.len() + 4);
        is_it(network) || choices.any(|entries| entries_of(network, &entries).is_ok_and(|part| is_it(&part)))
    }))
}

/// Choices among this many entries, the likeliest first: the first half, runs in order, and then every list.
fn choices(count: usize) -> impl Iterator<Item = Vec<usize>> {
    let runs =
        (1..=count).flat_map(move |first| (first..=count).map(move |last| Vec::from_iter(first..=last)));
    let next = move |list: &Vec<usize>| match list.iter().rposition(|&entry| entry < count) {
        Some(place) => Some([&list[..place], &[list[place] + 1], &vec![1; list.len() - place - 1]].concat()),
        None => (list.len() < count).then(|| vec![1; list.len() + 1]),
    };
    iter::once(Vec::from_iter(1..=count / 2)).chain(runs).chain(iter::successors(Some(vec![1]), next))
}
