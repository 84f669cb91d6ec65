//! The sizes past which a file is refused, before it is parsed.

/// Bytes of a problem file.
pub const PROBLEM_BYTES: u64 = 8 << 20;

/// Bytes of all the CSV files that one problem names.
pub const MATRIX_BYTES: u64 = 32 << 20;

/// Bytes of a log of states.
pub const LOG_BYTES: u64 = 1 << 30;

/// Bytes of a stored result.
pub const RESULT_BYTES: u64 = 8 << 30;

/// Columns of a CSV file.
pub const COLUMNS: usize = 20_000;
