//! The fields of one record.

use std::borrow::Cow;

pub struct Field<'a> {
    pub text: Cow<'a, str>,
    pub quoted: bool,
}

/// A quotation mark opens a field and nothing closes it.
pub struct Unclosed;

/// Blanks, byte-order marks, zero-width spaces and the end-of-file mark of DOS.
#[inline]
pub fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => text,
        _ => text.trim_matches(|c: char| {
            c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
        }),
    }
}

fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

pub struct Scanner<'a> {
    pub rest: &'a str,
    /// The line ends passed so far.
    pub lines: usize,
    /// `None` stands for runs of spaces and tabs.
    separator: Option<u8>,
    /// For each byte, whether it ends a field.
    ends: [bool; 256],
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, separator: Option<u8>) -> Self {
        let ends = std::array::from_fn(|byte| match (byte as u8, separator) {
            (b'\n' | b'\r', _) | (b' ' | b'\t', None) => true,
            (byte, _) => Some(byte) == separator,
        });
        Self { rest: text, lines: 0, separator, ends }
    }

    fn ends_field(&self, byte: u8) -> bool {
        self.ends[usize::from(byte)]
    }

    #[inline]
    fn unpadded(&self, mut text: &'a str) -> &'a str {
        loop {
            text = match text.as_bytes() {
                [b'\t', ..] if self.separator == Some(b'\t') => return text,
                [b' ' | b'\t', ..] => &text[1..],
                [0xef, 0xbb, 0xbf, ..] => &text[3..],
                _ => return text,
            };
        }
    }

    /// Whether a comment or `header` may come next. Most lines are told by their first byte.
    pub fn may_skip(&self, header: &str) -> bool {
        let next = self.unpadded(self.rest);
        next.bytes().next().is_some_and(|first| {
            first == b'#' || (header.as_bytes().first() == Some(&first) && next.starts_with(header))
        })
    }

    pub fn peek_line(&self) -> &'a str {
        &self.rest[..self.rest.bytes().position(is_line_end).unwrap_or(self.rest.len())]
    }

    #[inline]
    pub fn take_line(&mut self) -> &'a str {
        let line = self.peek_line();
        let end = if self.rest[line.len()..].starts_with("\r\n") { 2 } else { 1 };
        self.rest = self.rest.get(line.len() + end..).unwrap_or_default();
        self.lines += 1;
        line
    }

    /// The field in quotation marks that comes next. `None` if the marks are part of its text.
    fn quoted(&mut self) -> Result<Option<Field<'a>>, Unclosed> {
        let (body, mut text, mut from) = (&self.rest[1..], Cow::Borrowed(""), 0);
        loop {
            let mark = from + body[from..].find('"').ok_or(Unclosed)?;
            let after = &body[mark + 1..];
            let padded = if self.separator.is_some() { self.unpadded(after) } else { after };
            if after.starts_with('"') {
                text += &body[from..=mark];
                from = mark + 2;
            } else if padded.bytes().next().is_none_or(|byte| self.ends_field(byte) || byte == 0x1a)
            {
                text += &body[from..mark];
                if text.bytes().any(is_line_end) {
                    self.lines += text.matches(['\n', '\r']).count() - text.matches("\r\n").count();
                }
                self.rest = padded;
                return Ok(Some(Field { text, quoted: true }));
            } else if let Some(before) = body[from..mark].strip_suffix('\\') {
                text += before;
                text += "\"";
                from = mark + 1;
            } else {
                return if body[..mark].bytes().any(is_line_end) {
                    Err(Unclosed)
                } else {
                    Ok(None)
                };
            }
        }
    }

    #[inline]
    fn unquoted(&mut self) -> Field<'a> {
        let end = self.rest.bytes().position(|byte| self.ends_field(byte));
        let (text, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        Field { text: trim(text).into(), quoted: false }
    }

    /// Replaces `fields` by those of the next record.
    #[inline]
    pub fn take_record(&mut self, fields: &mut Vec<Field<'a>>) -> Result<(), Unclosed> {
        fields.clear();
        loop {
            self.rest = self.unpadded(self.rest);
            let next = self.rest.bytes().next();
            if self.separator.is_none() && next.is_none_or(is_line_end) {
                break;
            }
            let quoted = if next == Some(b'"') { self.quoted()? } else { None };
            fields.push(quoted.unwrap_or_else(|| self.unquoted()));
            match self.rest.bytes().next() {
                Some(byte) if !is_line_end(byte) => self.rest = &self.rest[1..],
                _ => break,
            }
        }
        self.take_line();
        Ok(())
    }
}

/// The first `count` lines of a text, trimmed of all but tabs.
pub fn first_lines(text: &str, count: usize) -> Vec<&str> {
    let mut scanner = Scanner::new(text, Some(b'\t'));
    let lines = std::iter::from_fn(|| {
        scanner.rest = scanner.unpadded(scanner.rest);
        (!scanner.rest.is_empty()).then(|| scanner.take_line())
    });
    lines.take(count).collect()
}

/// The fields of the first record of a text, up to a quotation mark that is never closed.
pub fn split_record(text: &str, separator: Option<u8>) -> Vec<String> {
    let mut fields = Vec::new();
    let _ = Scanner::new(text, separator).take_record(&mut fields);
    fields.into_iter().map(|field| field.text.into_owned()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_split_as_they_were_meant() {
        let split = |text| split_record(text, Some(b','));
        assert_eq!(split("\u{feff}\"a, b\" , c\u{a0},,\r\nnext"), ["a, b", "c", "", ""]);
        assert_eq!(split(r#""a""b","a\"b","C:\",5" disk,"a" b"#)[..3], ["a\"b", "a\"b", "C:\\"]);
        assert_eq!(split(r#"5" disk,"a" b"#), ["5\" disk", "\"a\" b"]);
        assert_eq!(split_record(" 1 \t \"a b\"  2 ", None), ["1", "a b", "2"]);
        assert_eq!(split_record("\ta b\t\t", Some(b'\t')), ["", "a b", "", ""]);
        assert_eq!(first_lines("a\r\n\rb\nc", 9), ["a", "", "b", "c"]);
    }
}
