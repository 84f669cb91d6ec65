//! A pass over the protobuf wire format that allocates nothing.
//!
//! The parser recurses on groups without a limit (RUSTSEC-2024-0437) and builds a large struct for a message
//! of two bytes. This pass refuses what would overflow its stack or fill the memory.

use crate::error::{Result, too_large};
use crate::{ErrorKind, ModelError, limits};

/// The messages of `onnx.proto`. `Flat` is any that holds no other.
#[derive(Clone, Copy, PartialEq)]
enum Message {
    Model,
    Training,
    Function,
    Graph,
    Annotation,
    Node,
    Attribute,
    Tensor,
    Sparse,
    ValueInfo,
    Type,
    TensorType,
    Container,
    Map,
    Shape,
    Flat,
}

impl Message {
    /// The message that a field holds, if it holds one.
    fn child(self, field: u64) -> Option<Self> {
        use Message::*;
        Some(match (self, field) {
            (Model, 7) | (Training, 1 | 2) | (Attribute, 6 | 11) => Graph,
            (Model, 20) => Training,
            (Model, 25) => Function,
            (Graph, 1) | (Function, 7) => Node,
            (Graph, 14) => Annotation,
            (Node, 5) | (Function, 11) => Attribute,
            (Graph, 5) | (Attribute, 5 | 10) | (Sparse, 1 | 2) => Tensor,
            (Graph, 15) | (Attribute, 22 | 23) => Sparse,
            (Graph, 11..=13) | (Function, 12) => ValueInfo,
            (ValueInfo, 2) | (Attribute, 14 | 15) | (Container, 1) | (Map, 2) => Type,
            (Type, 1 | 8) => TensorType,
            (Type, 4 | 9) => Container,
            (Type, 5) => Map,
            (TensorType, 2) => Shape,
            (Model, 8 | 14) | (Training, 3 | 4) | (Function, 9 | 14) | (Graph, 16) | (Annotation, 2) => Flat,
            (Node, 9) | (Tensor, 3 | 13 | 16) | (ValueInfo, 4) | (Shape, 1) => Flat,
            _ => return None,
        })
    }
}

pub(super) fn scan(bytes: &[u8]) -> Result<()> {
    Scanner { bytes, position: 0, fields: 0, values: 0 }.message(Message::Model, bytes.len(), 1)
}

struct Scanner<'a> {
    bytes: &'a [u8],
    position: usize,
    fields: usize,
    /// The values of tensors that are not stored as a block of their own size.
    values: usize,
}

impl Scanner<'_> {
    fn message(&mut self, message: Message, end: usize, depth: usize) -> Result<()> {
        if depth > limits::NESTING {
            return Err(too_large("levels of nested messages", limits::NESTING));
        }
        while self.position < end {
            let tag = self.varint(end)?;
            let field = tag >> 3;
            let (length, delimited) = match tag & 7 {
                _ if field == 0 || tag > u32::MAX.into() => {
                    return Err(self.invalid("a field has no valid number"));
                }
                0 => self.varint(end).map(|_| (0, false))?,
                1 => (8, false),
                2 => (self.varint(end)?, true),
                5 => (4, false),
                3 | 4 => return Err(self.invalid("it holds a protobuf group, which ONNX never uses")),
                _ => return Err(self.invalid("a field has no valid type")),
            };
            if length > (end - self.position) as u64 {
                return Err(self.overrun(end));
            }
            let next = self.position + length as usize;
            self.count(message, field, delimited.then_some(next))?;
            if let Some(child) = message.child(field).filter(|_| delimited) {
                self.message(child, next, depth + 1)?;
            }
            self.position = next;
        }
        Ok(())
    }

    /// Counts a field. Packed integers count one by one, since each byte may grow to eight.
    fn count(&mut self, message: Message, field: u64, packed_end: Option<usize>) -> Result<()> {
        let integers = |end| self.bytes[self.position..end].iter().filter(|&&byte| byte < 0x80).count();
        match (message, field, packed_end) {
            (Message::Tensor, 5 | 7 | 11, Some(end)) => self.values += integers(end).max(1),
            (Message::Tensor, 4 | 5 | 7 | 10 | 11, None) => self.values += 1,
            (Message::Tensor, 1, Some(end))
            | (Message::Attribute, 8, Some(end))
            | (Message::Sparse, 3, Some(end)) => {
                self.fields += integers(end).max(1);
            }
            _ => self.fields += 1,
        }
        if self.fields > limits::FIELDS {
            return Err(too_large("protobuf fields", limits::FIELDS));
        }
        if self.values > limits::WEIGHTS { Err(too_large("weights", limits::WEIGHTS)) } else { Ok(()) }
    }

    fn varint(&mut self, end: usize) -> Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            if self.position == end {
                return Err(self.overrun(end));
            }
            let byte = self.bytes[self.position];
            self.position += 1;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(self.invalid("a number does not end"))
    }

    fn overrun(&self, end: usize) -> ModelError {
        if end < self.bytes.len() {
            return self.invalid("a field runs past the end of its message");
        }
        let message = format!(
            "the file is truncated, or is no ONNX model: the field at byte {} runs past its end at byte \
             {end}; export or copy the model again",
            self.position
        );
        ModelError::new(ErrorKind::Malformed, message)
    }

    fn invalid(&self, cause: &str) -> ModelError {
        let message = format!(
            "this is not an ONNX or NNet model, or it is corrupt: at byte {}, {cause}; export the model \
             again and copy it as a binary file",
            self.position
        );
        ModelError::new(ErrorKind::Malformed, message)
    }
}
