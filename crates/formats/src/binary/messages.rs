//! The protobuf messages. Stored files depend on every tag, so tags are added and never changed.
//!
//! A lone double is `required` or `optional`: otherwise protobuf would leave out -0 as a default.

use prost::Message;

#[derive(Message)]
pub(super) struct Header {
    #[prost(uint64, tag = "1")]
    pub(super) horizon: u64,
    #[prost(string, repeated, tag = "2")]
    pub(super) state_names: Vec<String>,
    #[prost(message, required, tag = "3")]
    pub(super) targets: Sets,
    #[prost(message, required, tag = "4")]
    pub(super) region: Sets,
    #[prost(message, required, tag = "5")]
    pub(super) initial: Sets,
    #[prost(bool, tag = "6")]
    pub(super) uncertain: bool,
    #[prost(bytes = "vec", tag = "7")]
    pub(super) problem: Vec<u8>,
    #[prost(bytes = "vec", tag = "8")]
    pub(super) controller: Vec<u8>,
    #[prost(string, tag = "9")]
    pub(super) stop: String,
    #[prost(double, required, tag = "10")]
    pub(super) seconds: f64,
    #[prost(uint64, tag = "11")]
    pub(super) cells: u64,
    #[prost(uint64, tag = "12")]
    pub(super) relaxations: u64,
    #[prost(uint64, tag = "13")]
    pub(super) lps: u64,
    #[prost(uint64, tag = "14")]
    pub(super) pivots: u64,
    #[prost(message, optional, tag = "15")]
    pub(super) share: Option<Share>,
    #[prost(bool, tag = "16")]
    pub(super) forward: bool,
    #[prost(message, repeated, tag = "17")]
    pub(super) caveats: Vec<Caveat>,
    #[prost(message, repeated, tag = "18")]
    pub(super) roles: Vec<Role>,
    #[prost(message, optional, tag = "19")]
    pub(super) safe: Option<Requirement>,
    #[prost(message, optional, tag = "20")]
    pub(super) goal: Option<Requirement>,
    #[prost(message, repeated, tag = "21")]
    pub(super) parameters: Vec<Parameter>,
    #[prost(double, optional, tag = "22")]
    pub(super) sample_time: Option<f64>,
    #[prost(bool, tag = "23")]
    pub(super) between_samples: bool,
}

#[derive(Message)]
pub(super) struct Caveat {
    #[prost(string, tag = "1")]
    pub(super) kind: String,
    #[prost(string, tag = "2")]
    pub(super) message: String,
}

#[derive(Message)]
pub(super) struct Role {
    #[prost(string, tag = "1")]
    pub(super) source: String,
    #[prost(uint64, optional, tag = "2")]
    pub(super) index: Option<u64>,
    #[prost(string, tag = "3")]
    pub(super) label: String,
    #[prost(message, required, tag = "4")]
    pub(super) clause: Clause,
}

#[derive(Message)]
pub(super) struct Requirement {
    #[prost(message, required, tag = "1")]
    pub(super) set: Sets,
    #[prost(message, required, tag = "2")]
    pub(super) clause: Clause,
}

#[derive(Message)]
pub(super) struct Clause {
    #[prost(uint64, optional, tag = "1")]
    pub(super) from: Option<u64>,
    #[prost(uint64, optional, tag = "2")]
    pub(super) until: Option<u64>,
    #[prost(string, repeated, tag = "3")]
    pub(super) conditions: Vec<String>,
}

#[derive(Message)]
pub(super) struct Parameter {
    #[prost(string, tag = "1")]
    pub(super) name: String,
    #[prost(double, required, tag = "2")]
    pub(super) value: f64,
}

/// Which part of a split analysis this is.
#[derive(Message)]
pub(super) struct Share {
    #[prost(uint64, tag = "1")]
    pub(super) index: u64,
    #[prost(uint64, tag = "2")]
    pub(super) count: u64,
    #[prost(bytes = "vec", tag = "3")]
    pub(super) plan: Vec<u8>,
}

#[derive(Message)]
pub(super) struct Step {
    #[prost(message, required, tag = "1")]
    pub(super) bounds: Sets,
    #[prost(message, required, tag = "2")]
    pub(super) cells: Sets,
    #[prost(message, required, tag = "3")]
    pub(super) inner: Sets,
    #[prost(message, required, tag = "4")]
    pub(super) partition: Sets,
    #[prost(message, repeated, tag = "5")]
    pub(super) witnesses: Vec<Witness>,
    #[prost(double, optional, tag = "6")]
    pub(super) gap: Option<f64>,
    #[prost(message, optional, tag = "7")]
    pub(super) union: Option<Union>,
    #[prost(message, optional, tag = "8")]
    pub(super) estimate: Option<Estimate>,
    #[prost(message, repeated, tag = "9")]
    pub(super) targets: Vec<TargetSet>,
}

#[derive(Message)]
pub(super) struct TargetSet {
    #[prost(message, required, tag = "1")]
    pub(super) bounds: Sets,
    #[prost(double, optional, tag = "2")]
    pub(super) gap: Option<f64>,
}

/// Any number of sets, packed end to end.
#[derive(Message)]
pub(super) struct Sets {
    /// The lower and the upper end of each side of each box.
    #[prost(double, repeated, tag = "1")]
    pub(super) sides: Vec<f64>,
    /// The number of half-spaces of each set; empty if no set has any.
    #[prost(uint64, repeated, tag = "2")]
    pub(super) cut_counts: Vec<u64>,
    /// The normal and then the offset of each half-space.
    #[prost(double, repeated, tag = "3")]
    pub(super) cuts: Vec<f64>,
}

/// Lists of numbers, packed end to end.
#[derive(Message)]
pub(super) struct Rows {
    #[prost(uint64, repeated, tag = "1")]
    pub(super) lengths: Vec<u64>,
    #[prost(double, repeated, tag = "2")]
    pub(super) values: Vec<f64>,
}

#[derive(Message)]
pub(super) struct Witness {
    #[prost(double, repeated, tag = "1")]
    pub(super) state: Vec<f64>,
    #[prost(message, required, tag = "2")]
    pub(super) disturbances: Rows,
    #[prost(message, required, tag = "3")]
    pub(super) noises: Rows,
    #[prost(uint64, tag = "4")]
    pub(super) target: u64,
    #[prost(bool, tag = "5")]
    pub(super) grazes: bool,
}

#[derive(Message)]
pub(super) struct Union {
    #[prost(double, required, tag = "1")]
    pub(super) outer: f64,
    #[prost(double, required, tag = "2")]
    pub(super) inner: f64,
    #[prost(bool, tag = "3")]
    pub(super) exact: bool,
}

#[derive(Message)]
pub(super) struct Estimate {
    #[prost(uint64, tag = "1")]
    pub(super) hits: u64,
    #[prost(message, required, tag = "2")]
    pub(super) states: Rows,
    #[prost(double, optional, tag = "3")]
    pub(super) box_error: Option<f64>,
    #[prost(double, optional, tag = "4")]
    pub(super) rotated_error: Option<f64>,
}
