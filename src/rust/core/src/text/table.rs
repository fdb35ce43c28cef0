//! The body of a table, read in parallel pieces.

use std::borrow::Cow;
use std::collections::HashMap;

use rayon::prelude::*;

use super::number::{is_code, parse_number};
use super::record::{Field, Scanner, split_record, trim};
use crate::Result;
use crate::runtime::Monitor;

const PIECE_BYTES: usize = 1 << 20;
const PIECES_PER_THREAD: usize = 8;
const LINES_BETWEEN_CHECKS: usize = 1 << 14;

/// What the caller wants of a column.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kind {
    /// Nothing.
    Skipped,
    /// Its text.
    Labels,
    /// Numbers; or its text, if a cell is neither a number nor blank.
    Numbers,
    /// The same, but a code such as `007` is no number.
    Measures,
    /// The same, but only plain whole numbers count, so that no two labels become one.
    Serials,
}

/// How a table is written.
pub struct Layout<'a> {
    /// `None` stands for runs of spaces and tabs.
    pub separator: Option<u8>,
    /// Whether the decimal mark is a comma.
    pub decimal_comma: bool,
    /// The lines before the body.
    pub skip: usize,
    /// A line that is no row wherever it comes again; empty if there is none.
    pub header: &'a str,
    /// The value of a blank number.
    pub missing: f64,
}

/// The cells of a column.
#[derive(Debug, Clone, PartialEq)]
pub enum Column<'a> {
    /// Nothing was wanted.
    Skipped,
    /// A number for each row.
    Numbers(Vec<f64>),
    /// Text, with each distinct cell stored once.
    Labels {
        /// For each row, its place among the `levels`.
        codes: Vec<u32>,
        /// In order of appearance. A quoted `NA` is `'NA`, which tells it from a missing value.
        levels: Vec<Cow<'a, str>>,
        /// Whether some cell has quotation marks.
        quoted: bool,
    },
}

/// Rows on successive lines with equally many fields.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Run {
    /// The first row, counted from zero.
    pub row: usize,
    /// The line on which it begins, counted from zero.
    pub line: usize,
    /// Its fields, not counting blank ones beyond the last column.
    pub width: usize,
}

/// The body of a table.
#[derive(Debug, Default, PartialEq)]
pub struct Table<'a> {
    /// One for each kind that was given.
    pub columns: Vec<Column<'a>>,
    /// Where the rows stand in the text.
    pub runs: Vec<Run>,
    /// The number of rows.
    pub rows: usize,
    /// The line at which reading stopped, because a quotation mark there is never closed.
    pub unclosed: Option<usize>,
    lines: usize,
    /// The columns that hold something other than the numbers asked for.
    mixed: Vec<usize>,
}

type Dictionary<'a> = HashMap<Cow<'a, str>, u32>;

fn code_of<'a>(
    label: Cow<'a, str>,
    levels: &mut Vec<Cow<'a, str>>,
    dictionary: &mut Dictionary<'a>,
) -> u32 {
    *dictionary.entry(label).or_insert_with_key(|label| {
        levels.push(label.clone());
        levels.len() as u32 - 1
    })
}

impl<'a> Column<'a> {
    fn new(kind: Kind, rows: usize) -> Self {
        match kind {
            Kind::Skipped => Self::Skipped,
            Kind::Labels => {
                Self::Labels { codes: Vec::with_capacity(rows), levels: Vec::new(), quoted: false }
            }
            _ => Self::Numbers(Vec::with_capacity(rows)),
        }
    }

    /// `None` if the field is not of the column's kind.
    #[inline]
    fn push(
        &mut self,
        field: &Field<'a>,
        kind: Kind,
        layout: &Layout,
        dictionary: &mut Dictionary<'a>,
    ) -> Option<()> {
        match self {
            Self::Skipped => {}
            Self::Numbers(numbers) => numbers.push(match &*field.text {
                "" | "NA" => layout.missing,
                text if kind != Kind::Numbers && is_code(text) => return None,
                text if kind == Kind::Serials
                    && !text.bytes().all(|byte| byte.is_ascii_digit()) =>
                {
                    return None;
                }
                text => parse_number(text, layout.decimal_comma)?,
            }),
            Self::Labels { codes, levels, quoted } => {
                *quoted |= field.quoted;
                let label = if field.quoted && field.text == "NA" {
                    "'NA".into()
                } else {
                    field.text.clone()
                };
                let repeated = codes.last().copied().filter(|&last| levels[last as usize] == label);
                codes.push(repeated.unwrap_or_else(|| code_of(label, levels, dictionary)));
            }
        }
        Some(())
    }

    fn append(&mut self, other: Self, dictionary: &mut Dictionary<'a>) {
        match (self, other) {
            (Self::Numbers(all), Self::Numbers(more)) => all.extend(more),
            (
                Self::Labels { codes, levels, quoted },
                Self::Labels { codes: more, levels: labels, quoted: more_quoted },
            ) => {
                let recoded: Vec<u32> =
                    labels.into_iter().map(|label| code_of(label, levels, dictionary)).collect();
                codes.extend(more.into_iter().map(|code| recoded[code as usize]));
                *quoted |= more_quoted;
            }
            _ => {}
        }
    }
}

/// A row may begin with a label such as `#3`; a field with a number tells it from a comment.
fn is_comment(line: &str, separator: Option<u8>) -> bool {
    let is_number = |field: &str| {
        let digits = field.trim_start_matches([' ', '"', '-', '+', '.']);
        digits.starts_with(|c: char| c.is_ascii_digit())
    };
    line.starts_with('#')
        && separator.is_none_or(|sep| !line.split(char::from(sep)).skip(1).any(is_number))
}

/// Two stray quotation marks, such as ditto marks or inches, make one field of the rows between.
fn holds_a_row(field: &Field, layout: &Layout, width: usize) -> bool {
    let is_row = |line: &str| {
        let cells = split_record(line, layout.separator);
        let numbers = cells.iter().filter_map(|cell| parse_number(cell, layout.decimal_comma));
        // Between blanks, the closing mark leaves no empty cell behind.
        let fewest = width - usize::from(layout.separator.is_none());
        (fewest..=width).contains(&cells.len()) && numbers.count() >= 2
    };
    field.text.split(['\n', '\r']).skip(1).any(is_row)
}

fn read_piece<'a>(
    text: &'a str,
    layout: &Layout,
    kinds: &[Kind],
    monitor: &Monitor,
) -> Result<Table<'a>> {
    let rows = text.bytes().filter(|&byte| byte == b'\n').count() + 1;
    let columns = kinds.iter().map(|&kind| Column::new(kind, rows)).collect();
    let mut table = Table { columns, ..Table::default() };
    let mut dictionaries = vec![Dictionary::new(); kinds.len()];
    let (mut scanner, mut fields) = (Scanner::new(text, layout.separator), Vec::new());
    let (header, blank) = (trim(layout.header), Field { text: "".into(), quoted: false });
    while !scanner.rest.is_empty() {
        let (line, row) = (scanner.lines, table.rows);
        if line % LINES_BETWEEN_CHECKS == 0 {
            monitor.check()?;
        }
        if scanner.may_skip(layout.header) {
            let next = trim(scanner.peek_line());
            if next == header || is_comment(next, layout.separator) {
                scanner.take_line();
                continue;
            }
        }
        if scanner.take_record(&mut fields).is_err()
            || (scanner.lines > line + 1
                && fields.iter().any(|field| holds_a_row(field, layout, kinds.len())))
        {
            table.unclosed = Some(line);
            break;
        }
        let Some(last) = fields.iter().rposition(|field| !field.text.is_empty()) else { continue };
        let width = fields.len().min(kinds.len()).max(last + 1);
        let continues = |run: &Run| run.width == width && run.line + row == line + run.row;
        if !table.runs.last().is_some_and(continues) {
            table.runs.push(Run { row, line, width });
        }
        for (index, column) in table.columns.iter_mut().enumerate() {
            let field = fields.get(index).unwrap_or(&blank);
            if column.push(field, kinds[index], layout, &mut dictionaries[index]).is_none() {
                *column = Column::Skipped;
                table.mixed.push(index);
            }
        }
        table.rows += 1;
    }
    table.lines = scanner.lines;
    Ok(table)
}

/// Pieces of at least `size` bytes that end with a line.
fn cut(mut text: &str, size: usize) -> Vec<&str> {
    let mut pieces = Vec::new();
    while !text.is_empty() {
        let end = text.bytes().skip(size).position(|byte| byte == b'\n');
        let (piece, rest) = text.split_at(end.map_or(text.len(), |end| size + end + 1));
        pieces.push(piece);
        text = rest;
    }
    pieces
}

impl<'a> Table<'a> {
    fn extend(&mut self, pieces: Vec<Self>, dictionaries: &mut [Dictionary<'a>]) {
        let mut parts = vec![Vec::new(); self.columns.len()];
        for piece in pieces {
            let (rows, lines) = (self.rows, self.lines);
            let shift = |run: &Run| Run { row: run.row + rows, line: run.line + lines, ..*run };
            self.runs.extend(piece.runs.iter().map(shift));
            self.unclosed = self.unclosed.or(piece.unclosed.map(|line| line + lines));
            self.mixed.extend(piece.mixed);
            self.rows += piece.rows;
            self.lines += piece.lines;
            parts.iter_mut().zip(piece.columns).for_each(|(parts, column)| parts.push(column));
        }
        (&mut self.columns, parts, dictionaries).into_par_iter().for_each(
            |(column, parts, dictionary)| {
                parts.into_iter().for_each(|part| column.append(part, dictionary));
            },
        );
    }
}

fn read_in_pieces<'a>(
    text: &'a str,
    layout: &Layout,
    mut kinds: Vec<Kind>,
    mut size: usize,
    monitor: &Monitor,
) -> Result<Table<'a>> {
    let mut scanner = Scanner::new(text, None);
    (0..layout.skip).for_each(|_| _ = scanner.take_line());
    loop {
        let columns = kinds.iter().map(|&kind| Column::new(kind, 0)).collect();
        let mut table = Table { columns, lines: layout.skip, ..Table::default() };
        let mut dictionaries = vec![Dictionary::new(); kinds.len()];
        let pieces = cut(scanner.rest, size);
        // A few pieces at a time, so that the next can use the same memory.
        for batch in pieces.chunks(PIECES_PER_THREAD * rayon::current_num_threads()) {
            let read = batch.par_iter().map(|piece| read_piece(piece, layout, &kinds, monitor));
            table.extend(read.collect::<Result<_>>()?, &mut dictionaries);
            if table.unclosed.is_some() || !table.mixed.is_empty() {
                break;
            }
        }
        if pieces.len() > 1 && table.unclosed.is_some() {
            // A cut may have fallen within a field of several lines.
            size = text.len();
        } else if table.mixed.is_empty() {
            return Ok(table);
        } else {
            table.mixed.iter().for_each(|&index| kinds[index] = Kind::Labels);
        }
    }
}

/// Reads the rows of `text`. Blank rows, comments and repeats of the header are no rows, and the
/// fields that a short row lacks are blank.
pub fn read_table<'a>(
    text: &'a str,
    layout: &Layout,
    kinds: Vec<Kind>,
    monitor: &Monitor,
) -> Result<Table<'a>> {
    read_in_pieces(text, layout, kinds, PIECE_BYTES, monitor)
}

#[cfg(test)]
mod tests {
    use super::*;

    const LAYOUT: Layout = Layout {
        separator: Some(b','),
        decimal_comma: false,
        skip: 1,
        header: "a,b,c",
        missing: -1.0,
    };

    #[test]
    fn the_pieces_do_not_matter() {
        let text = "a,b,c\n#1,2,3\n\n# note\n\"x\n\"\"y\",NA,007\r\na,b,c\n,,\n\"NA\",4\n#1,5,6,,7";
        let labels = |codes: [u32; 4], levels: &[&'static str], quoted| Column::Labels {
            codes: codes.into(),
            levels: levels.iter().map(|&level| level.into()).collect(),
            quoted,
        };
        let expected = [
            labels([0, 1, 2, 0], &["#1", "x\n\"y", "'NA"], true),
            Column::Numbers(vec![2.0, -1.0, 4.0, 5.0]),
            labels([0, 1, 2, 3], &["3", "007", "", "6"], false),
        ];
        for size in 0..text.len() {
            let kinds = vec![Kind::Labels, Kind::Numbers, Kind::Measures];
            let table = read_in_pieces(text, &LAYOUT, kinds, size, &Monitor::default()).unwrap();
            assert_eq!(table.columns, expected);
            let places: Vec<_> = table.runs.iter().map(|run| (run.line, run.width)).collect();
            assert_eq!(places, [(1, 3), (4, 3), (8, 2), (9, 5)]);
        }
    }

    #[test]
    fn an_open_quotation_mark_is_found() {
        for rows in ["\"x,2\n3,4\n", "\"x,2\n\"y\",4\n", "3,4,\"\n5,6,\"\n"] {
            let text = format!("a,b,c\n1,2\n{rows}");
            for (between, separator) in [(",", Some(b',')), (", ", Some(b',')), ("  ", None)] {
                for end in ["\n", "\r\n", "\r"] {
                    let text = text.replace(',', between).replace('\n', end);
                    let (layout, kinds) = (Layout { separator, ..LAYOUT }, vec![Kind::Labels; 3]);
                    let table = read_in_pieces(&text, &layout, kinds, 2, &Monitor::default());
                    assert_eq!(table.unwrap().unclosed, Some(2), "{text:?}");
                }
            }
        }
    }
}
