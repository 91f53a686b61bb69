//! Source files, and places in them.

use std::ops::Range;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// A file's index in [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId(pub u32);

/// A range of bytes in a source file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The file that the offsets count in.
    pub file: FileId,
    /// The offset of the first byte.
    pub start: u32,
    /// The offset after the last byte.
    pub end: u32,
}

impl Span {
    /// The smallest span that covers this one and `other`, which is in the same file.
    pub fn to(self, other: Span) -> Span {
        Span { file: self.file, start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    /// The offsets, for slicing the file's text.
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The language that a file is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// XL in which the file is the body of a class.
    Rgg,
    /// XL with explicit classes.
    Xl,
    /// Plain Java, where `in`, `module`, `yield`, `const` and `operator` are ordinary names.
    Java,
}

/// The decoded text of one file.
#[derive(Clone, Debug)]
pub struct SourceFile {
    /// The name that messages show.
    pub name: String,
    /// The text, with `\n` ending each line.
    pub text: String,
    /// The language of the text.
    pub dialect: Dialect,
}

impl SourceFile {
    /// A file from text that is already decoded.
    pub fn new(name: impl Into<String>, text: impl Into<String>, dialect: Dialect) -> Self {
        Self { name: name.into(), text: text.into(), dialect }
    }
}

/// A place as people count it. It displays as `file:line:column`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location<'a> {
    /// The file's name.
    pub file: &'a str,
    /// The line, from 1.
    pub line: u32,
    /// The column in characters, from 1.
    pub column: u32,
}

impl std::fmt::Display for Location<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// All files of a program.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
    line_starts: Vec<Vec<u32>>,
}

impl Sources {
    /// Adds a file.
    pub fn add(&mut self, file: SourceFile) -> FileId {
        let later_lines = file.text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        self.line_starts.push(std::iter::once(0).chain(later_lines).collect());
        self.files.push(file);
        FileId(self.files.len() as u32 - 1)
    }

    /// The file that [`add`](Self::add) gave this id.
    pub fn get(&self, id: FileId) -> &SourceFile {
        &self.files[id.0 as usize]
    }

    /// The files in the order in which they were added.
    pub fn iter(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        (0..).map(FileId).zip(&self.files)
    }

    /// Where a span starts.
    pub fn location(&self, span: Span) -> Location<'_> {
        let file = self.get(span.file);
        let (line, range) = self.line_at(span);
        let before = &file.text[range.start..file.text.floor_char_boundary(span.start as usize)];
        Location { file: &file.name, line, column: before.chars().count() as u32 + 1 }
    }

    /// The number and the bytes of the line in which a span starts, without the line's end.
    pub(crate) fn line_at(&self, span: Span) -> (u32, Range<usize>) {
        let starts = &self.line_starts[span.file.0 as usize];
        let line = starts.partition_point(|&start| start <= span.start);
        let text_end = self.get(span.file).text.len();
        let end = starts.get(line).map_or(text_end, |&next| next as usize - 1);
        (line as u32, starts[line - 1] as usize..end)
    }
}

/// Turns the bytes of a file into text whose lines end in `\n`.
///
/// A byte-order mark decides the encoding. Without one the text is UTF-16 if it looks so, else
/// UTF-8 if it is valid, else Windows-1252 unless it has words in another script.
pub fn decode(bytes: &[u8]) -> String {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess_encoding(bytes), 0));
    let text = match encoding.decode_without_bom_handling(&bytes[mark..]) {
        // A file that has been through two editors may have both encodings.
        (_, true) if encoding == encoding_rs::UTF_8 => {
            let chunks = bytes[mark..].utf8_chunks();
            chunks
                .flat_map(|it| {
                    [it.valid().into(), WINDOWS_1252.decode_without_bom_handling(it.invalid()).0]
                })
                .collect::<String>()
                .into()
        }
        (text, _) => text,
    };
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.into() }
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    // Source text is mostly ASCII, whose high bytes are zero in UTF-16.
    let mostly_zero = |first: usize| {
        bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > bytes.len() / 4
    };
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if has_words_in_a_code_page(bytes) {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, true);
        detector.guess(None, Utf8Detection::Deny)
    } else {
        encoding_rs::UTF_8
    }
}

/// Accents and units come one or two at a time, and are too few to guess from. Other scripts come in runs.
fn has_words_in_a_code_page(bytes: &[u8]) -> bool {
    if str::from_utf8(bytes).is_ok() {
        return false;
    }
    let is_word = |run: &&[u8]| run.len() >= 4 && str::from_utf8(run).is_err();
    let in_words: usize = bytes.split(u8::is_ascii).filter(is_word).map(<[u8]>::len).sum();
    3 * in_words > bytes.iter().filter(|it| !it.is_ascii()).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_byte_spoils_no_other_accent() {
        assert_eq!(decode(b"H\xc3\xb6he in \xb5m"), "Höhe in µm");
    }

    #[test]
    fn decodes_every_encoding_to_the_same_text() {
        let text = "// Größe €\nint x;";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [
            text.as_bytes(),
            &[b"\xef\xbb\xbf", text.as_bytes()].concat(),
            &[b"\xff\xfe", &little[..]].concat(),
            &[b"\xfe\xff", &big[..]].concat(),
            &little,
            &big,
            b"// Gr\xf6\xdfe \x80\nint x;",
        ] {
            assert_eq!(decode(bytes), text);
        }
    }

    #[test]
    fn other_scripts_are_read_in_their_code_pages() {
        for (text, encoding) in [
            ("// высота растения в метрах", encoding_rs::WINDOWS_1251),
            ("// 植物的高度，单位是米", encoding_rs::GBK),
            ("// 植物の高さをメートルで表す", encoding_rs::SHIFT_JIS),
        ] {
            assert_eq!(decode(&encoding.encode(text).0), text);
        }
    }

    #[test]
    fn unifies_line_ends() {
        assert_eq!(decode(b"a\r\nb\rc\n\r\n"), "a\nb\nc\n\n");
        assert_eq!(decode(b""), "");
    }

    #[test]
    fn columns_count_characters() {
        let mut sources = Sources::default();
        let file = sources.add(SourceFile::new("a.rgg", "x\näö y\n", Dialect::Rgg));
        let place = |start| sources.location(Span { file, start, end: start }).to_string();
        assert_eq!([place(0), place(7), place(9)], ["a.rgg:1:1", "a.rgg:2:4", "a.rgg:3:1"]);
    }
}
