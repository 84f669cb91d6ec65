//! Settings with units, spelled the same way in flags, in problem files and in Python.
//!
//! Each error is the cure, as a clause. Whether a value is in range is left to the analysis.

/// A time in seconds, from `90`, `1.5m`, `500ms` or `1h30m`.
///
/// # Errors
/// If the text is no time.
pub fn seconds(text: &str) -> Result<f64, &'static str> {
    // In lower case, since `5M` would be five months.
    let with_unit = || humantime::parse_duration(&text.trim().to_lowercase()).map(|time| time.as_secs_f64());
    text.trim()
        .parse()
        .or_else(|_| with_unit())
        .map_err(|_| "give seconds, or a time such as 90s, 5m or 1.5h")
}

/// A size in whole MiB, from `512`, `512M`, `2G` or `1.5GiB`. `G`, `GB` and `GiB` are all 1024 MiB.
///
/// # Errors
/// If the text is no size, or less than one MiB.
pub fn mebibytes(text: &str) -> Result<usize, &'static str> {
    let text = text.trim();
    let unit = if text.ends_with(char::is_alphabetic) { "" } else { "M" };
    let bytes = parse_size::Config::new().with_binary().parse_size(format!("{text}{unit}")).ok();
    let size = bytes.and_then(|bytes| usize::try_from(bytes >> 20).ok()).filter(|&size| size > 0);
    size.ok_or("give at least 1 MiB, as a number of MiB or a size such as 512M or 2G")
}

/// A share, from `0.01` or `1%`.
///
/// # Errors
/// If the text is no number.
pub fn share(text: &str) -> Result<f64, &'static str> {
    let (number, whole) = text.trim().strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    number.trim().parse().map(|value: f64| value / whole).map_err(|_| "give a number, such as 0.01 or 1%")
}
