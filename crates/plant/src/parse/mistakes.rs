//! Says what is wrong with a token that does not belong where it stands.

use std::ops::Range;

use super::lexer::Token;
use super::names::excerpt;
use super::{ExpressionError, Parser};

impl Parser<'_> {
    fn shown(&self, span: &Range<usize>) -> String {
        excerpt(&self.text[span.clone()])
    }

    /// For the next token, where a value should start.
    pub(super) fn missing_operand(&self) -> ExpressionError {
        let (last, next) = (self.shown(&self.last), self.shown(&self.span));
        match self.token {
            Token::Other => self.foreign(),
            Token::End if last.is_empty() => self.error(0..self.text.len(), "is empty; write an expression"),
            Token::End => self.error(self.last.clone(), format!("ends after `{last}`; add a value")),
            _ => self
                .error(self.span.clone(), format!("has `{next}` where a value belongs; put one before it")),
        }
    }

    /// For the next token, after a whole value, within the bracket at `open` if there is one.
    pub(super) fn misplaced(&self, open: Option<Range<usize>>) -> ExpressionError {
        let (last, next) = (self.shown(&self.last), self.shown(&self.span));
        let message = match (self.token, open) {
            (Token::End, Some(open)) => return self.error(open, "has a `(` that is never closed; add a `)`"),
            (Token::Other, _) => return self.foreign(),
            (Token::Close, _) => "has a `)` that closes nothing; remove it, or add a `(`".into(),
            (Token::Comma, _) => {
                "has a comma outside a function's arguments; write decimals with a point".into()
            }
            (Token::Compare { .. }, _) => {
                format!("has `{next}` where no comparison can stand; a choice is written `if(a <= b, x, y)`")
            }
            (Token::Name("if"), _) => "has `if` after a value; write `if(a <= b, x, y)`".into(),
            (Token::Name("and" | "or"), _) => format!("has `{next}`; {CONNECTIVES}"),
            _ => {
                format!("has no operator between `{last}` and `{next}`; write `{last}*{next}` for a product")
            }
        };
        self.error(self.span.clone(), message)
    }

    /// For characters that are no part of the language.
    fn foreign(&self) -> ExpressionError {
        let text = &self.text[self.span.clone()];
        let advice = match text {
            "[" | "]" | "{" | "}" => "use round brackets, and call each state by its name",
            "=" | "==" | "!=" => "write the right-hand side alone, and compare with `<=` or `>=`",
            "|" => "write `abs(x)` for an absolute value, and `min(a, b) <= 0` for either of two conditions",
            "&" => CONNECTIVES,
            "?" | ":" => "write `if(a <= b, x, y)`",
            "√" => "write `sqrt(x)`",
            "°" => "angles are in radians, so write `*pi/180`",
            "." => "write operators and functions without a dot or a module",
            _ if text.contains('.') => "a number has one decimal point",
            _ => "the operators are + - * / and ^",
        };
        let shown: String = excerpt(&text.escape_debug().to_string());
        self.error(self.span.clone(), format!("has `{shown}`, which cannot stand in an expression; {advice}"))
    }
}

const CONNECTIVES: &str =
    "write `max(a, b) <= 0` for both of two conditions, and `min(a, b) <= 0` for either";
