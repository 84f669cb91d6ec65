//! Whether the labels of a file speak against reading its values as the states.

use super::{Label, Unit, split_at_spaces};
use crate::error::excerpt;

/// What is amiss, as the rest of a sentence about the file.
pub(crate) enum Conflict {
    /// The values would be misread.
    Certain(String),
    /// They may be.
    Possible(String),
}

/// Looks for a label, among one for each state, that stands in the place of another state.
pub(crate) fn misplaced(labels: &[Label<'_>], states: &[Label<'_>]) -> Option<Conflict> {
    let out_of_order = |index: usize| format!("has {} out of order", labels[index].quoted());
    if let Some(numbers) = numbering(labels) {
        // A file that counts x0, x1 is in order, although the default names count x1, x2.
        if numbers.iter().copied().eq(0..numbers.len()) {
            return None;
        }
        let descent = numbers.windows(2).position(|pair| pair[0] > pair[1]);
        if let Some(index) = descent.filter(|_| numbering(states).is_none_or(|own| own.is_sorted())) {
            return Some(Conflict::Certain(out_of_order(index)));
        }
    }
    // `angle_dot` in the place of `rate` is in order, as long as `angle` has a label that is as much like it.
    let in_place: Vec<_> = labels.iter().zip(states).map(|(label, state)| label.likeness(state)).collect();
    let better_place = |index: usize| {
        let likeness = |&place: &usize| labels[index].likeness(&states[place]);
        let is_better = |place: &usize| likeness(place) > in_place[index].max(in_place[*place]);
        (0..states.len()).filter(is_better).max_by_key(likeness)
    };
    let moves: Vec<_> = (0..labels.len()).map(better_place).collect();
    let pairs = || moves.iter().enumerate().filter_map(|(index, place)| Some((index, (*place)?)));
    let is_certain = |&(index, place): &(usize, usize)| {
        labels[index].matches(&states[place]).is_some() || moves[place].is_some()
    };
    if let Some((index, _)) = pairs().find(is_certain) {
        return Some(Conflict::Certain(out_of_order(index)));
    }
    // `theta_dot, theta` has no one label that fits better elsewhere, but the two do when exchanged.
    let gains = |&(a, b): &(usize, usize)| {
        let exchanged = labels[a].likeness(&states[b]).saturating_add(labels[b].likeness(&states[a]));
        exchanged > in_place[a].saturating_add(in_place[b]).saturating_add(1)
    };
    let exchanges = (0..labels.len()).flat_map(|b| (0..b).map(move |a| (a, b))).filter(gains);
    pairs().chain(exchanges).next().map(|(index, place)| {
        let [label, read, meant] = [&labels[index], &states[index], &states[place]].map(Label::quoted);
        Conflict::Possible(format!("has {label}, which is read as {read} but looks like {meant}"))
    })
}

pub(crate) fn are_numbered(labels: &[Label<'_>]) -> bool {
    numbering(labels).is_some()
}

/// The numbers of labels that differ in nothing else.
fn numbering(labels: &[Label<'_>]) -> Option<Vec<usize>> {
    let (letters, _) = labels.first()?.numbered()?;
    let number = |label: &Label<'_>| label.numbered().filter(|(own, _)| *own == letters);
    labels.iter().map(|label| Some(number(label)?.1)).collect()
}

/// Compares the unit of a label with that of the state whose values it stands over.
pub(crate) fn unit_conflict(label: &Label<'_>, state: &Label<'_>) -> Option<Conflict> {
    let Some(unit) = &label.unit else {
        let doubt = rival_unit(&[label.text()], std::slice::from_ref(state))?;
        return Some(Conflict::Possible(format!("has {}, which {doubt}", label.quoted())));
    };
    let found = format!("has {} in `{}`", label.quoted(), excerpt(&unit.text));
    match &state.unit {
        Some(own) if own.is(unit) => None,
        Some(own) => {
            let message = format!("{found}, but the state is {}", state.quoted());
            let certain = own.is_certain() && unit.is_certain();
            Some(if certain { Conflict::Certain(message) } else { Conflict::Possible(message) })
        }
        None if unit.is_si() || !unit.is_certain() => None,
        None => Some(Conflict::Possible(format!("{found}, and the state {} names no unit", state.quoted()))),
    }
}

/// Looks anywhere in a text for a unit that no state has, but that measures what one does.
pub(crate) fn rival_unit(cells: &[&str], states: &[Label<'_>]) -> Option<String> {
    let is_expected = |unit: &Unit| {
        let has = |state: &Label<'_>| state.unit.as_ref().is_some_and(|own| unit.begins(own));
        states.iter().any(|state| has(state) || state.name().contains(&unit.text))
    };
    let words = cells.iter().flat_map(|cell| cell.split(|c: char| !c.is_alphanumeric() && c != '°'));
    let units = words.filter_map(|word| Unit::of_suffix(&[word.to_lowercase()]));
    units.filter(|unit| unit.is_certain() && !is_expected(unit)).find_map(|unit| {
        let state = states.iter().find(|state| state.unit.as_ref().is_some_and(|own| unit.rivals(own)))?;
        Some(format!("mentions `{}`, but the state is {}", excerpt(&unit.text), state.quoted()))
    })
}

/// Whether running text mentions every state, in another order or with another unit.
pub(crate) fn lists_otherwise(cells: &[&str], states: &[Label<'_>]) -> bool {
    let labels = Label::all(cells.iter().flat_map(|cell| split_at_spaces(cell)));
    let place = |state: &Label<'_>| labels.iter().position(|label| label.matches(state).is_some());
    let Some(places) = states.iter().map(place).collect::<Option<Vec<_>>>() else { return false };
    let in_other_unit = |(&place, state): (&usize, _)| unit_conflict(&labels[place], state).is_some();
    !places.is_sorted() || places.iter().zip(states).any(in_other_unit)
}
