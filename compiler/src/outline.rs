//! Finds the classes and members of a library file without parsing it.

use core::ops::Range;

/// A top-level class, or one part of a `@Partial` one.
pub(crate) struct Class {
    pub file: usize,
    pub name: Range<usize>,
    /// Up to and with its opening brace, or all of it if it has none.
    pub header: Range<usize>,
    /// Between its braces.
    pub body: Range<usize>,
    /// From its closing brace on.
    pub ending: Range<usize>,
}

pub(crate) struct Member {
    pub whole: Range<usize>,
    /// The name and the parameters, if it is a method or a constructor.
    pub method: Option<(Range<usize>, Range<usize>)>,
}

/// A table of the bytes for which a condition holds, which is quicker to ask than the condition.
macro_rules! bytes_where {
    (|$byte:ident| $condition:expr) => {
        const {
            let (mut table, mut at) = ([false; 256], 0);
            while at < table.len() {
                let $byte = at as u8;
                table[at] = $condition;
                at += 1;
            }
            table
        }
    };
}

static IN_WORD: [bool; 256] =
    bytes_where!(|it| it.is_ascii_alphanumeric() || matches!(it, b'_' | b'$' | 128..));
static OPENS_OR_CLOSES: [bool; 256] =
    bytes_where!(|it| matches!(it, b'(' | b'[' | b'{' | b')' | b']' | b'}' | b'/' | b'"' | b'\''));

fn is_in_word(byte: u8) -> bool {
    IN_WORD[usize::from(byte)]
}

/// Every run of letters and digits, also in comments and strings.
pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    core::iter::from_fn(move || {
        let word;
        rest = &rest[rest.bytes().position(is_in_word)?..];
        (word, rest) =
            rest.split_at(rest.bytes().position(|it| !is_in_word(it)).unwrap_or(rest.len()));
        Some(word)
    })
}

/// Gives words, symbols, and bracketed text as a whole.
struct Pieces<'a> {
    text: &'a [u8],
    at: usize,
}

impl Pieces<'_> {
    /// Passes a comment or a quotation, if one begins here.
    #[inline]
    fn skip_quoted(&mut self) -> bool {
        let rest = &self.text[self.at..];
        let length = match rest {
            [b'/', b'/', ..] => memchr::memchr(b'\n', rest),
            [b'/', b'*', ..] => memchr::memchr_iter(b'/', rest)
                .find(|&it| it > 2 && rest[it - 1] == b'*')
                .map(|it| it + 1),
            [quote @ (b'"' | b'\''), ..] => {
                let mut is_escaped = false;
                let closes = |byte: &u8| {
                    let closes = byte == quote && !is_escaped;
                    is_escaped = *byte == b'\\' && !is_escaped;
                    closes
                };
                rest[1..].iter().position(closes).map(|it| it + 2)
            }
            _ => return false,
        };
        self.at += length.unwrap_or(rest.len());
        true
    }

    fn skip_brackets(&mut self) {
        let mut depth = 0_u32;
        while let Some(plain) =
            self.text[self.at..].iter().position(|&it| OPENS_OR_CLOSES[usize::from(it)])
        {
            self.at += plain;
            let byte = self.text[self.at];
            match byte {
                b'(' | b'[' | b'{' => depth += 1,
                b')' | b']' | b'}' => depth -= 1,
                b'/' | b'"' | b'\'' if self.skip_quoted() => continue,
                _ => {}
            }
            self.at += 1;
            if depth == 0 {
                return;
            }
        }
        self.at = self.text.len();
    }
}

impl Iterator for Pieces<'_> {
    type Item = (u8, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let (first, start) = (*self.text.get(self.at)?, self.at);
            match first {
                b'/' if self.skip_quoted() => continue,
                b'"' | b'\'' => _ = self.skip_quoted(),
                b'(' | b'[' | b'{' => self.skip_brackets(),
                _ if is_in_word(first) => {
                    self.at += self.text[start..].iter().take_while(|&&it| is_in_word(it)).count()
                }
                _ => self.at += 1,
            }
            if !first.is_ascii_whitespace() {
                return Some((first, start..self.at));
            }
        }
    }
}

/// The text of a file's `package` line, and its classes.
pub(crate) fn classes(file: usize, text: &str) -> (Range<usize>, Vec<Class>) {
    let mut pieces = Pieces { text: text.as_bytes(), at: 0 }.peekable();
    let (package, mut classes) =
        (0..pieces.find(|it| it.0 == b';').map_or(0, |it| it.1.end), Vec::new());
    while let Some(start) = pieces.peek().map(|it| it.1.start) {
        pieces.find(|it| matches!(&text[it.1.clone()], "class" | "interface" | "module"));
        let (Some((_, name)), Some((first, last))) =
            (pieces.next(), pieces.find(|it| matches!(it.0, b'{' | b';')))
        else {
            break;
        };
        let body = if first == b'{' { last.start + 1..last.end - 1 } else { last.end..last.end };
        // A module's instantiation follows its body.
        let rule = pieces.next_if(|it| it.0 == b'=').and_then(|_| pieces.find(|it| it.0 == b';'));
        let ending = body.end..rule.map_or(last.end, |it| it.1.end);
        classes.push(Class { file, name, header: start..body.start, body, ending });
    }
    (package, classes)
}

pub(crate) fn members(text: &str, body: Range<usize>) -> Vec<Member> {
    let (mut members, mut pieces) =
        (Vec::new(), Pieces { text: &text.as_bytes()[..body.end], at: body.start });
    let (mut start, mut method, mut word, mut is_field, mut is_class) =
        (None, None, 0..0, false, false);
    while let Some((first, piece)) = pieces.next() {
        let begins = *start.get_or_insert(piece.start);
        match first {
            b'@' => {
                pieces.next();
                if text.as_bytes().get(pieces.at) == Some(&b'(') {
                    pieces.next();
                }
            }
            _ if method.is_some() || is_field || is_class => {}
            b'(' => method = Some((word.clone(), piece.clone())),
            // What follows is the operator's symbol.
            _ if &text[word.clone()] == "operator" => {}
            b'=' => is_field = true,
            _ if is_in_word(first) => {
                word = piece.clone();
                is_class = matches!(&text[piece.clone()], "class" | "interface" | "module");
            }
            _ => {}
        }
        if first == b';' || first == b'{' && !is_field || first == b'[' && method.is_some() {
            members.push(Member { whole: begins..piece.end, method: method.take() });
            (start, word, is_field, is_class) = (None, 0..0, false, false);
        }
    }
    members
}
