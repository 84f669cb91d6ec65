//! The sizes past which a model is refused, before anything is allocated for it.

/// Bytes in a model file.
pub const FILE_BYTES: usize = 1 << 28;

/// Protobuf fields in a file, apart from the values of tensors.
pub const FIELDS: usize = 1_000_000;

/// Levels of protobuf messages inside each other; also of functions and branches.
pub const NESTING: usize = 48;

/// Nodes in a graph, with its functions written out.
pub const NODES: usize = 50_000;

/// Axes of a tensor.
pub const RANK: usize = 8;

/// Values in one tensor: a matrix of 2048 by 2048.
pub const TENSOR_VALUES: usize = 1 << 22;

/// Inputs of the network.
pub const INPUTS: usize = 1 << 16;

/// Layers of the network.
pub const LAYERS: usize = 1000;

/// Entries in all matrices of the network, zeros included.
pub const WEIGHTS: usize = 1 << 24;

/// Steps of work to turn the graph into layers. A weight takes about three.
pub const WORK: usize = 1 << 26;
