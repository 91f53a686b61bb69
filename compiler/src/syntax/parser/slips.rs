//! Hints for habits from other languages, told by the tokens around a syntax error.

use super::Parser;
use crate::syntax::lexer::Kind;

impl Parser<'_> {
    /// What was probably meant, where the current token does not fit.
    pub(super) fn likely_slip(&self) -> Option<&'static str> {
        let behind = |distance: usize| self.token(self.position.saturating_sub(distance));
        let (previous, found, next) = (behind(1), self.current(), self.ahead(1));
        let is_typed_name = previous.kind == Kind::Name
            && (matches!(behind(2).kind, Kind::Primitive(_)) || behind(2).is("void"));
        let callee = (self.partner(self.position.saturating_sub(1)))
            .filter(|_| previous.is(")"))
            .map(|open| self.token(open.saturating_sub(1)).text);
        Some(match found.kind {
            Kind::Name if found.is("and") => "write `&&` for \"and\"",
            Kind::Name if found.is("or") => "write `||` for \"or\"",
            _ if previous.is("not") => "write `!` for \"not\"",
            _ if matches!(callee, Some("elif" | "elsif" | "elseif")) => "write `else if`",
            Kind::Primitive(_)
                if next.kind == Kind::Name && matches!(previous.symbol(), b'(' | b',') =>
            {
                "leave out the type: calls and patterns take only the name, as in `Bud(size)`"
            }
            _ if found.is("[") && previous.is("=") => {
                "the values of an array stand in braces: `{1, 2}`"
            }
            _ if found.is("[") && is_typed_name && self.ahead(2).is("]") => {
                "an array gets its length from `new`: `int[] values = new int[3];`"
            }
            _ if is_typed_name && (found.is("[") || found.is("{")) => {
                "a method needs parentheses after its name, even without parameters: `void run()`"
            }
            _ if found.is("=") && (behind(2).is("const") || behind(2).is("final")) => {
                "a constant needs a type: `const float ANGLE = 30;`"
            }
            _ if previous.is(",")
                && [behind(2), found]
                    .iter()
                    .all(|it| it.text.starts_with(|c: char| c.is_ascii_digit())) =>
            {
                "write decimals with a point: `1.5`"
            }
            _ => return None,
        })
    }
}
