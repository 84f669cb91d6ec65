//! Settings as a dictionary with the keys and the spelling of `[analysis]` in a problem file.

use std::fmt::Display;
use std::str::FromStr;

use backreach::Options;
use backreach_formats::quantity;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::value_error;

macro_rules! settings {
    (text: $($text:ident),+; number: $($number:ident by $read:expr),+) => {
        /// Every value is read from its `str`, as it would be from a command line.
        pub fn options(settings: &Bound<'_, PyDict>) -> PyResult<Options> {
            let mut options = Options::default();
            for (key, value) in settings {
                let (key, value) = (key.to_string(), value.to_string());
                match key.as_str() {
                    $(stringify!($text) => options.$text = Some(parse(&key, &value)?),)+
                    $(stringify!($number) => options.$number = Some(parse_number(&key, &value, $read)?),)+
                    _ => {
                        let known = [$(stringify!($text),)+ $(stringify!($number),)+].join(", ");
                        return Err(PyTypeError::new_err(format!("`{key}` is not a setting; the settings are {known}")));
                    }
                }
            }
            Ok(options)
        }

        pub fn settings<'py>(py: Python<'py>, options: &Options) -> PyResult<Bound<'py, PyDict>> {
            let settings = PyDict::new(py);
            $(if let Some(value) = &options.$text {
                settings.set_item(stringify!($text), value.to_string())?;
            })+
            $(if let Some(value) = options.$number {
                settings.set_item(stringify!($number), value)?;
            })+
            Ok(settings)
        }
    };
}

settings! {
    text: fit, tsp, brsp, chaining, set, relaxer, lp, splitter;
    number: gap by quantity::share,
        min_volume by |text| text.parse().map_err(|_| "give a number"),
        time_limit by quantity::seconds,
        memory_limit by quantity::mebibytes,
        threads by |text| text.parse().map_err(|_| "give a whole number of at least 1")
}

fn parse<T: FromStr<Err: Display>>(key: &str, value: &str) -> PyResult<T> {
    value.parse().map_err(|error| value_error(format!("`{key}` is not valid: {error}")))
}

fn parse_number<T>(key: &str, value: &str, read: fn(&str) -> Result<T, &'static str>) -> PyResult<T> {
    read(value).map_err(|cure| value_error(format!("`{key}` is {value}; {cure}")))
}
