//! Reads expressions onto a tape, by precedence climbing.

mod calls;
mod lexer;
mod mistakes;
mod names;

use std::f64::consts::{E, PI};
use std::fmt;
use std::ops::Range;

use backreach_numeric::Interval;
use lexer::Token;
use names::excerpt;
pub use names::{Names, bare_name};

use crate::tape::{Builder, Sum, Tape};

/// The most characters in an expression, and the most levels of brackets, calls, signs and powers.
const LONGEST: usize = 10_000;
const DEEPEST: usize = 100;

/// How tightly operators bind.
const SUM: u8 = 1;
const PRODUCT: u8 = 2;
const SIGN: u8 = 3;
const POWER: u8 = 4;

/// A mistake in an expression.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExpressionError {
    /// Which of the texts has it.
    pub index: usize,
    /// Where, in bytes and on the boundaries of characters.
    pub span: Range<usize>,
    /// The rest of a sentence that starts with the expression's key, with the cure.
    pub message: String,
}

impl fmt::Display for ExpressionError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "expression {} {}", self.index + 1, self.message)
    }
}

impl std::error::Error for ExpressionError {}

/// What each text is to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    Value,
    Condition,
}

pub(crate) fn parse(texts: &[String], names: &Names, goal: Goal) -> Result<Tape, ExpressionError> {
    let (mut builder, mut outputs) = (Builder::new(names.variables.len()), Vec::new());
    for (index, text) in texts.iter().enumerate() {
        if let Some((start, c)) = text.char_indices().nth(LONGEST) {
            let message =
                format!("is longer than {LONGEST} characters; shorten it, as by naming its numbers");
            return Err(ExpressionError { index, span: start..start + c.len_utf8(), message });
        }
        let (token, span) = lexer::token(text, 0);
        let mut parser =
            Parser { builder: &mut builder, names, index, text, token, span, last: 0..0, depth: 0 };
        let value = match goal {
            Goal::Value => parser.expression(SUM)?,
            Goal::Condition => parser.comparison()?.0,
        };
        if parser.token != Token::End {
            return Err(parser.misplaced(None));
        }
        outputs.push(builder.node(value));
    }
    Ok(builder.finish(outputs))
}

type Parsed<T = Sum> = Result<T, ExpressionError>;

struct Parser<'a> {
    builder: &'a mut Builder,
    names: &'a Names,
    index: usize,
    text: &'a str,
    /// The next token, its place, and the place of the one before.
    token: Token<'a>,
    span: Range<usize>,
    last: Range<usize>,
    depth: usize,
}

impl Parser<'_> {
    fn advance(&mut self) {
        self.last = self.span.clone();
        (self.token, self.span) = lexer::token(self.text, self.span.end);
    }

    fn error(&self, span: Range<usize>, message: impl Into<String>) -> ExpressionError {
        ExpressionError { index: self.index, span, message: message.into() }
    }

    /// What was read from `start` on.
    fn since(&self, start: usize) -> String {
        excerpt(&self.text[start..self.last.end])
    }

    fn finite(&self, value: Sum, start: usize) -> Parsed {
        let message =
            || format!("has `{}`, which is not a finite number; use a smaller one", self.since(start));
        if value.is_finite() { Ok(value) } else { Err(self.error(start..self.last.end, message())) }
    }

    /// A value that is negative where the comparison holds, and whether it fails at zero.
    fn comparison(&mut self) -> Parsed<(Sum, bool)> {
        let (start, left) = (self.span.start, self.expression(SUM)?);
        let Token::Compare { less, strict } = self.token else {
            return Err(match self.token {
                Token::End | Token::Comma | Token::Close => {
                    let message =
                        format!("has `{}` where a condition belongs; write `a <= b`", self.since(start));
                    self.error(start..self.last.end, message)
                }
                _ => self.misplaced(None),
            });
        };
        self.advance();
        let right = self.expression(SUM)?;
        if matches!(self.token, Token::Compare { .. }) {
            return Err(self.error(self.span.clone(), "chains two comparisons; write a condition for each"));
        }
        Ok((self.finite(if less { left.minus(right) } else { right.minus(left) }, start)?, strict))
    }

    /// An expression whose operators bind at least this tightly.
    fn expression(&mut self, loosest: u8) -> Parsed {
        if self.depth > DEEPEST {
            let message = format!("is nested more than {DEEPEST} deep; write it with fewer brackets");
            return Err(self.error(self.last.clone(), message));
        }
        self.depth += 1;
        let (start, mut value) = (self.span.start, self.operand()?);
        loop {
            value = self.finite(value, start)?;
            let (operator, (binding, right_binding)) = match self.token {
                token @ (Token::Plus | Token::Minus) => (token, (SUM, PRODUCT)),
                token @ (Token::Times | Token::Over) => (token, (PRODUCT, SIGN)),
                token @ (Token::Power | Token::Raised(_)) => (token, (POWER, POWER)),
                _ => break,
            };
            if binding < loosest {
                break;
            }
            self.advance();
            let right = match operator {
                Token::Raised(exponent) => self.finite(Sum::number(Interval::point(exponent)), start)?,
                _ => self.expression(right_binding)?,
            };
            value = match operator {
                Token::Plus => value.plus(right),
                Token::Minus => value.minus(right),
                Token::Times => self.builder.product(value, right),
                Token::Over => self.builder.quotient(value, right, &self.since(start)),
                _ => self.builder.power(value, right, &self.since(start)),
            };
        }
        self.depth -= 1;
        Ok(value)
    }

    fn operand(&mut self) -> Parsed {
        let (token, span) = (self.token, self.span.clone());
        if !matches!(
            token,
            Token::Number(_)
                | Token::Name(_)
                | Token::Qualified(_)
                | Token::Plus
                | Token::Minus
                | Token::Open
        ) {
            return Err(self.missing_operand());
        }
        self.advance();
        match token {
            Token::Number(value) => Ok(Sum::number(Interval::point(value))),
            Token::Plus => self.expression(SIGN),
            Token::Minus => Ok(self.expression(SIGN)?.negated()),
            Token::Name(name) | Token::Qualified(name) if self.token == Token::Open => self.call(name, span),
            Token::Name(name) => self.own(name).map_or_else(|| self.constant(name, span), Ok),
            Token::Qualified(name) => self.constant(if name == "e" { "E" } else { name }, span),
            _ => {
                let value = self.expression(SUM)?;
                self.close(span)?;
                Ok(value)
            }
        }
    }

    /// Reads the bracket that closes the one at `open`.
    fn close(&mut self, open: Range<usize>) -> Parsed<()> {
        if self.token != Token::Close {
            return Err(self.misplaced(Some(open)));
        }
        self.advance();
        Ok(())
    }

    /// The variable or parameter of this name.
    fn own(&self, name: &str) -> Option<Sum> {
        let variable = self.names.variables.iter().position(|variable| variable == name).map(Sum::of);
        let parameter = || self.names.parameters.iter().find(|(parameter, _)| parameter == name);
        variable.or_else(|| parameter().map(|&(_, value)| Sum::number(Interval::point(value))))
    }

    fn constant(&self, name: &str, span: Range<usize>) -> Parsed {
        let around = |nearest: f64| Ok(Sum::number(Interval::new(nearest.next_down(), nearest.next_up())));
        match name {
            "pi" | "π" | "Pi" | "PI" => around(PI),
            "E" => around(E),
            _ if names::FUNCTIONS.contains(&name) => {
                Err(self
                    .error(span, format!("has the function `{name}` without brackets; write `{name}(…)`")))
            }
            _ => Err(self.error(span, self.names.unknown(name))),
        }
    }
}
