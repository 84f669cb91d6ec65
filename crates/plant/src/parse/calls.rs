//! Reads the call of a function, under any of its usual spellings.

use std::ops::Range;

use backreach_numeric::Function;

use super::lexer::Token;
use super::names::{excerpt, unknown_function};
use super::{Parsed, Parser, SUM};
use crate::tape::Kind;

#[derive(Clone, Copy, PartialEq)]
enum Callee {
    Elementary(Function),
    Abs,
    Min,
    Max,
    Clip,
    Pow,
    If,
}

impl Callee {
    fn named(name: &str) -> Option<Self> {
        Some(match name.to_ascii_lowercase().as_str() {
            "sin" => Self::Elementary(Function::Sin),
            "cos" => Self::Elementary(Function::Cos),
            "tan" => Self::Elementary(Function::Tan),
            "atan" | "arctan" => Self::Elementary(Function::Atan),
            "tanh" => Self::Elementary(Function::Tanh),
            "exp" => Self::Elementary(Function::Exp),
            "log" | "ln" => Self::Elementary(Function::Log),
            "sqrt" => Self::Elementary(Function::Sqrt),
            "abs" | "fabs" => Self::Abs,
            "min" | "minimum" => Self::Min,
            "max" | "maximum" => Self::Max,
            "clip" | "clamp" => Self::Clip,
            "pow" | "power" => Self::Pow,
            "if" => Self::If,
            _ => return None,
        })
    }

    fn arguments(self) -> &'static str {
        match self {
            Self::Elementary(_) | Self::Abs => "x",
            Self::Min | Self::Max | Self::Pow => "x, y",
            Self::Clip => "x, low, high",
            Self::If => "a <= b, x, y",
        }
    }
}

impl Parser<'_> {
    /// Reads from the opening bracket on, after the name at `span`.
    pub(super) fn call(&mut self, name: &str, span: Range<usize>) -> Parsed {
        let Some(callee) = Callee::named(name) else {
            let message = match self.own(name).is_some() || name == "pi" {
                true => {
                    format!("calls `{0}`, which is no function; write `{0}*(…)` for a product", excerpt(name))
                }
                false => unknown_function(name),
            };
            return Err(self.error(span, message));
        };
        let open = self.span.clone();
        self.advance();
        let (first, strict) =
            if callee == Callee::If { self.comparison()? } else { (self.expression(SUM)?, false) };
        let mut rest = Vec::new();
        while self.token == Token::Comma {
            self.advance();
            rest.push(self.expression(SUM)?);
        }
        self.close(open)?;
        let (text, builder) = (self.since(span.start), &mut *self.builder);
        Ok(match (callee, &rest[..]) {
            (Callee::Elementary(function), []) => builder.apply(function, first, &text),
            (Callee::Abs, []) => builder.abs(first),
            (Callee::Min, [_, ..]) => rest.into_iter().fold(first, |least, next| builder.min(least, next)),
            (Callee::Max, [_, ..]) => {
                rest.into_iter().fold(first, |greatest, next| builder.max(greatest, next))
            }
            (Callee::Pow, [exponent]) => builder.power(first, exponent.clone(), &text),
            (Callee::Clip, [low, high]) => {
                if low.as_number().zip(high.as_number()).is_some_and(|(low, high)| low.lower > high.upper) {
                    let message = format!("has `{text}`, whose low limit is above its high one; swap them");
                    return Err(self.error(span.start..self.last.end, message));
                }
                let raised = builder.max(first, low.clone());
                builder.min(raised, high.clone())
            }
            // `a < b` fails exactly where `b <= a` holds.
            (Callee::If, [x, y]) if strict => {
                builder.choice(Kind::If, first.negated(), [y.clone(), x.clone()])
            }
            (Callee::If, [x, y]) => builder.choice(Kind::If, first, [x.clone(), y.clone()]),
            _ => {
                let count = if rest.is_empty() {
                    "1 argument".into()
                } else {
                    format!("{} arguments", rest.len() + 1)
                };
                let message = format!("gives `{name}` {count}; write `{name}({})`", callee.arguments());
                return Err(self.error(span.start..self.last.end, message));
            }
        })
    }
}
