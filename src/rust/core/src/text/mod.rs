//! Delimited text, from UTF-8 to columns.
//!
//! The format is RFC 4180 with what people add to it: any separator or runs of blanks, padded
//! fields, any line ends, comments, and a header that comes again. Nothing is guessed here. The
//! caller finds the layout and says what each column holds; rows keep their line numbers and widths,
//! so that the caller can name a fault.

mod number;
mod record;
mod table;

pub use number::{format_number, parse_number};
pub use record::{first_lines, split_record};
pub use table::{Column, Kind, Layout, Run, Table, read_table};
