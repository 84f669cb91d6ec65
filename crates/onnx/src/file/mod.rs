//! The content of an ONNX file as plain data, with nothing yet checked or computed.

mod external;
mod proto;
mod recognise;
mod stored;
mod wire;

pub(crate) use external::Folder;
pub(crate) use proto::decode;
pub(crate) use recognise::{recognise, text};
pub(crate) use stored::Stored;

pub(crate) struct Document {
    pub(crate) producer: String,
    pub(crate) opset: i64,
    /// The version of the domain `ai.onnx.ml`.
    pub(crate) classical_opset: Option<i64>,
    pub(crate) graph: Graph,
    pub(crate) functions: Vec<Function>,
}

pub(crate) struct Graph {
    pub(crate) nodes: Vec<Node>,
    pub(crate) initializers: Vec<Stored>,
    pub(crate) inputs: Vec<Input>,
    pub(crate) outputs: Vec<String>,
}

/// An operator that the file itself defines.
pub(crate) struct Function {
    pub(crate) operator: Operator,
    pub(crate) inputs: Vec<String>,
    pub(crate) outputs: Vec<String>,
    /// The names of the attributes that have no default.
    pub(crate) attributes: Vec<String>,
    pub(crate) defaults: Vec<(String, Value)>,
    pub(crate) nodes: Vec<Node>,
}

pub(crate) struct Input {
    pub(crate) name: String,
    pub(crate) data_type: i32,
    /// `None` if it is not declared; an axis is `None` if it is dynamic.
    pub(crate) shape: Option<Vec<Option<i64>>>,
}

#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Operator {
    /// Empty for the standard operators.
    pub(crate) domain: String,
    pub(crate) name: String,
    pub(crate) overload: String,
}

pub(crate) struct Node {
    pub(crate) name: String,
    pub(crate) operator: Operator,
    /// An empty name stands for an optional tensor that is left out.
    pub(crate) inputs: Vec<String>,
    pub(crate) outputs: Vec<String>,
    pub(crate) attributes: Vec<(String, Value)>,
}

/// The value of an attribute.
pub(crate) enum Value {
    Float(f32),
    Int(i64),
    Text(String),
    Floats(Vec<f32>),
    Ints(Vec<i64>),
    Tensor(Box<Stored>),
    Graph(Box<Graph>),
    /// The name of an attribute of the enclosing function.
    Reference(String),
    Other,
}
