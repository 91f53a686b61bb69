//! Splits text into tokens and pairs the brackets.
//!
//! Each punctuation character is a token of its own, because only the parser knows whether `-->`
//! is an edge or the middle of `i-->0`.

use logos::{Lexer, Logos};

use super::ast::Primitive;
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};

/// The length of `:>>>=`.
const LONGEST_OPERATOR: usize = 5;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n\x0b\x0c\x1a\u{a0}\u{feff}]+")]
pub(super) enum Kind {
    /// XL's own words are names too, so that Java code may use them as it likes.
    #[regex(r"[A-Za-z_$\u{b5}\u{c0}-\u{d6}\u{d8}-\u{f6}\u{f8}-\u{1fff}\u{3040}-\u{d7ff}][0-9A-Za-z_$\u{b5}\u{c0}-\u{d6}\u{d8}-\u{f6}\u{f8}-\u{1fff}\u{3040}-\u{d7ff}]*")]
    Name,
    Keyword,
    Primitive(Primitive),
    #[regex(r"([0-9]+|0[xX][0-9a-fA-F]+)[lL]?")]
    Integer,
    #[regex(r"([0-9]+\.[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?[fFdD]?")]
    #[regex(r"[0-9]+([eE][+-]?[0-9]+[fFdD]?|[fFdD])")]
    Real,
    #[token("\"", |lexer| close_quote(lexer, b'"'))]
    String,
    #[token("'", |lexer| close_quote(lexer, b'\''))]
    Char,
    #[regex(r"[-+*/%&|^~!=<>?:;,.@`(){}\[\]]")]
    Symbol,
    /// Lexed whole so that its primes open no character literal, and then split into symbols.
    #[regex(":''?=")]
    Rate,
    #[token("//", |lexer| lexer.bump(rest_of_line(lexer).len()))]
    #[token("/*", close_comment)]
    Comment,
    /// Text that the lexer has reported, so the parser keeps quiet about it.
    #[regex("[“”„‘’´]", skip_typographic_quote)]
    Invalid,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    /// For a symbol, this runs on over the symbols that touch it.
    pub text: &'a str,
    pub start: u32,
    pub end: u32,
    pub starts_line: bool,
    /// The index of the bracket that pairs with this one.
    pub partner: Option<u32>,
}

impl Token<'_> {
    /// Whether this is the given word, or the first of the given symbols.
    #[inline(always)]
    pub fn is(&self, text: &str) -> bool {
        if text.as_bytes()[0].is_ascii_alphabetic() {
            self.text == text
        } else {
            self.kind == Kind::Symbol && self.text.starts_with(text)
        }
    }

    /// The character of a symbol, and zero for any other token.
    pub fn symbol(&self) -> u8 {
        if self.kind == Kind::Symbol { self.text.as_bytes()[0] } else { 0 }
    }

    pub fn is_closer(&self) -> bool {
        matches!(self.symbol(), b')' | b']' | b'}')
    }

    pub fn is_literal(&self) -> bool {
        match self.kind {
            Kind::Integer | Kind::Real | Kind::String | Kind::Char => true,
            Kind::Keyword => matches!(self.text, "true" | "false" | "null"),
            _ => false,
        }
    }
}

pub(super) struct Tokens<'a> {
    /// The last is always [`Kind::End`].
    pub list: Vec<Token<'a>>,
    /// Each `/** */` comment, with the index of the token after it.
    pub docs: Vec<(usize, &'a str)>,
    /// Whether an unclosed quote or comment may have swallowed brackets.
    pub lost_text: bool,
}

pub(super) fn lex(file: FileId, source: &str) -> (Tokens<'_>, Vec<Diagnostic>) {
    let list = Vec::with_capacity(source.len() / 4 + 1);
    let mut tokens = Tokens { list, docs: Vec::new(), lost_text: false };
    let mut diagnostics = Vec::new();
    let mut lexer = Kind::lexer(source);
    let mut previous_end = 0;
    while let Some(result) = lexer.next() {
        let (start, text) = (lexer.span().start, lexer.slice());
        let mut push = |kind, start: usize, end: usize| {
            let starts_line = source[previous_end..start].contains('\n');
            previous_end = end;
            let (text, start, end) = (&source[start..end], start as u32, end as u32);
            tokens.list.push(Token { kind, text, start, end, starts_line, partner: None });
        };
        let end = start + text.len();
        match result {
            Ok(Kind::Comment) if text.starts_with("/**") && text.len() > 4 => {
                tokens.docs.push((tokens.list.len(), text));
            }
            Ok(Kind::Comment) => {}
            Ok(Kind::Name) => push(classify_word(text), start, end),
            // As in `c ? '+':'='`.
            Ok(Kind::Rate) if text == ":'=" && lexer.remainder().starts_with('\'') => {
                lexer.bump(1);
                push(Kind::Symbol, start, start + 1);
                push(Kind::Char, start + 1, end + 1);
            }
            Ok(Kind::Rate) => (start..end).for_each(|at| push(Kind::Symbol, at, at + 1)),
            Ok(Kind::Invalid) | Err(()) => {
                push(Kind::Invalid, start, end);
                tokens.lost_text |= text.starts_with(['"', '\'', '/']);
                let continues_run = matches!(tokens.list[..], [.., before, _]
                    if before.kind == Kind::Invalid && before.end as usize == start);
                if !continues_run {
                    let span = Span { file, start: start as u32, end: end as u32 };
                    diagnostics.push(describe_invalid(text, span));
                }
            }
            Ok(kind) => push(kind, start, end),
        }
    }
    let (start, end) = (previous_end as u32, previous_end as u32);
    tokens.list.push(Token {
        kind: Kind::End,
        text: "",
        start,
        end,
        starts_line: true,
        partner: None,
    });
    join_symbols(&mut tokens.list, source);
    pair_brackets(&mut tokens.list);
    (tokens, diagnostics)
}

pub(super) fn classify_word(word: &str) -> Kind {
    match word {
        "boolean" => Kind::Primitive(Primitive::Boolean),
        "byte" => Kind::Primitive(Primitive::Byte),
        "short" => Kind::Primitive(Primitive::Short),
        "char" => Kind::Primitive(Primitive::Char),
        "int" => Kind::Primitive(Primitive::Int),
        "long" => Kind::Primitive(Primitive::Long),
        "float" => Kind::Primitive(Primitive::Float),
        "double" => Kind::Primitive(Primitive::Double),
        "abstract" | "assert" | "break" | "case" | "catch" | "class" | "continue" | "default"
        | "do" | "else" | "extends" | "false" | "final" | "finally" | "for" | "if"
        | "implements" | "import" | "instanceof" | "interface" | "native" | "new" | "null"
        | "package" | "private" | "protected" | "public" | "return" | "static" | "strictfp"
        | "super" | "switch" | "synchronized" | "this" | "throw" | "throws" | "transient"
        | "true" | "try" | "void" | "volatile" | "while" => Kind::Keyword,
        _ => Kind::Name,
    }
}

fn rest_of_line<'a>(lexer: &Lexer<'a, Kind>) -> &'a str {
    lexer.remainder().split('\n').next().unwrap_or_default()
}

/// Reads up to the closing quote, or fails at the end of the line.
fn close_quote(lexer: &mut Lexer<Kind>, quote: u8) -> bool {
    let rest = lexer.remainder().as_bytes();
    let mut escaped = false;
    let stop = rest.iter().position(|&byte| {
        let stops = byte == b'\n' || (byte == quote && !escaped);
        escaped = byte == b'\\' && !escaped;
        stops
    });
    let closed = stop.is_some_and(|at| rest[at] == quote);
    lexer.bump(stop.unwrap_or(rest.len()) + usize::from(closed));
    closed
}

fn close_comment(lexer: &mut Lexer<Kind>) -> bool {
    let end = lexer.remainder().as_bytes().windows(2).position(|pair| pair == b"*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |at| at + 2));
    end.is_some()
}

/// Takes in the quoted text too, if the line closes it.
fn skip_typographic_quote(lexer: &mut Lexer<Kind>) {
    let rest = lexer.remainder();
    let stop = rest.char_indices().find(|&(_, c)| "\n“”„‘’´\"'".contains(c));
    if let Some((at, quote)) = stop.filter(|&(_, c)| c != '\n') {
        lexer.bump(at + quote.len_utf8());
    }
}

fn describe_invalid(text: &str, span: Span) -> Diagnostic {
    let opener = |length| Span { end: span.start + length, ..span };
    match text.chars().next().unwrap_or_default() {
        '"' => Diagnostic::error(span, "this string is not closed")
            .hint("end it with `\"` on the same line"),
        '\'' => Diagnostic::error(opener(1), "this character literal is not closed")
            .hint("a character is written `'a'`, and a string `\"abc\"`"),
        '/' => Diagnostic::error(opener(2), "this comment is not closed").hint("end it with `*/`"),
        '“' | '”' | '„' | '‘' | '’' | '´' => {
            Diagnostic::error(span, "typographic quotes cannot enclose text")
                .hint("type straight quotes: `\"` for a string, `'` for a character")
        }
        '–' | '—' | '−' => {
            Diagnostic::error(span, "a typographic dash is no minus sign").hint("type a plain `-`")
        }
        '#' => Diagnostic::error(span, "unexpected character `#`").hint("comments start with `//`"),
        other => {
            Diagnostic::error(span, format!("unexpected character `{}`", other.escape_debug()))
        }
    }
}

fn join_symbols<'a>(tokens: &mut [Token<'a>], source: &'a str) {
    for index in (1..tokens.len()).rev() {
        let (next, token) = (tokens[index], &mut tokens[index - 1]);
        if token.kind == Kind::Symbol && next.kind == Kind::Symbol && token.end == next.start {
            let length = LONGEST_OPERATOR.min(next.text.len() + 1);
            token.text = &source[token.start as usize..][..length];
        }
    }
}

/// Pairs what can be paired. The parser reports the rest, as it knows what was expected.
fn pair_brackets(tokens: &mut [Token]) {
    /// How many unclosed brackets a closer passes before it counts as stray itself.
    const REACH: usize = 4;
    let mut open: Vec<usize> = Vec::new();
    for index in 0..tokens.len() {
        let opener = match tokens[index].symbol() {
            b'(' | b'[' | b'{' => {
                open.push(index);
                continue;
            }
            b')' => b'(',
            b']' => b'[',
            b'}' => b'{',
            _ => continue,
        };
        let nearest = (open.len().saturating_sub(REACH)..open.len())
            .rfind(|&level| [opener, b'{'].contains(&tokens[open[level]].symbol()));
        if let Some(level) = nearest.filter(|&level| tokens[open[level]].symbol() == opener) {
            tokens[index].partner = Some(open[level] as u32);
            tokens[open[level]].partner = Some(index as u32);
            open.truncate(level);
        }
    }
}
