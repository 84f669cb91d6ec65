//! Ties each type of a result to its JSON form, so that one definition serves writing and reading.

use std::borrow::Cow;
use std::fmt;

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::stored::Fault;

pub(super) trait Wire: Clone + 'static {
    type Form<'a>: Serialize + for<'de> Deserialize<'de>;

    fn to_wire(&self) -> Self::Form<'_>;

    fn from_wire(form: Self::Form<'_>) -> Result<Self, Fault>;
}

/// A value that is converted only while it is written or read. A list of a million cells thus never exists in
/// both forms.
pub(super) struct Lazy<'a, T: ToOwned + ?Sized>(Cow<'a, T>);

pub(super) type List<'a, T> = Lazy<'a, [T]>;

impl<T: ToOwned + ?Sized> Lazy<'_, T> {
    pub(super) fn get(self) -> T::Owned {
        self.0.into_owned()
    }
}

pub(super) fn one<T: Wire>(value: &T) -> Lazy<'_, T> {
    Lazy(Cow::Borrowed(value))
}

pub(super) fn list<T: Wire>(values: &[T]) -> List<'_, T> {
    Lazy(Cow::Borrowed(values))
}

impl<T: Wire> List<'_, T> {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<T: Wire> Default for List<'_, T> {
    fn default() -> Self {
        Lazy(Cow::Borrowed(&[]))
    }
}

impl<T: Wire> FromIterator<T> for List<'_, T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Lazy(values.into_iter().collect())
    }
}

impl<T: Wire> Serialize for Lazy<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.to_wire().serialize(serializer)
    }
}

impl<T: Wire> Serialize for List<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(T::to_wire))
    }
}

impl<'de, T: Wire> Deserialize<'de> for Lazy<'_, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        T::from_wire(T::Form::deserialize(deserializer)?)
            .map(|value| Lazy(Cow::Owned(value)))
            .map_err(de::Error::custom)
    }
}

impl<'de, T: Wire> Deserialize<'de> for List<'_, T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Vec::<Lazy<'_, T>>::deserialize(deserializer)?.into_iter().map(Lazy::get).collect())
    }
}

impl<T: Wire> Wire for Vec<T> {
    type Form<'a> = List<'a, T>;

    fn to_wire(&self) -> List<'_, T> {
        list(self)
    }

    fn from_wire(form: List<'_, T>) -> Result<Self, Fault> {
        Ok(form.get())
    }
}

/// A double, as a JSON number or, where JSON has none for it, as a string.
#[derive(Clone, Copy)]
pub(super) struct Number(pub(super) f64);

impl Wire for f64 {
    type Form<'a> = Number;

    fn to_wire(&self) -> Number {
        Number(*self)
    }

    fn from_wire(form: Number) -> Result<Self, Fault> {
        Ok(form.0)
    }
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.is_finite() { serializer.serialize_f64(self.0) } else { serializer.collect_str(&self.0) }
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberVisitor).map(Self)
    }
}

struct NumberVisitor;

impl Visitor<'_> for NumberVisitor {
    type Value = f64;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a number")
    }

    fn visit_f64<E>(self, value: f64) -> Result<f64, E> {
        Ok(value)
    }

    fn visit_i64<E>(self, value: i64) -> Result<f64, E> {
        Ok(value as f64)
    }

    fn visit_u64<E>(self, value: u64) -> Result<f64, E> {
        Ok(value as f64)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<f64, E> {
        let value = text.parse().ok().filter(|value: &f64| !value.is_finite());
        value.ok_or_else(|| E::invalid_type(de::Unexpected::Other("text"), &self))
    }
}
