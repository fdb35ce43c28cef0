use extendr_api::prelude::*;
use throng_core::text::{
    Column, Kind, Layout, Table, first_lines, format_number, parse_number, read_table, split_record,
};

use crate::convert::{Converted, field, from_one, whole_field};
use crate::job;

fn as_text(bytes: &[u8]) -> Converted<&str> {
    std::str::from_utf8(bytes).map_err(|error| Error::Other(error.to_string()))
}

fn column_to_r(column: Column) -> Robj {
    match column {
        Column::Skipped => ().into(),
        Column::Numbers(numbers) => numbers.into(),
        Column::Labels { codes, levels, quoted } => list!(
            codes = codes.into_iter().map(|code| code as i32 + 1).collect_robj(),
            levels = Strings::from_values(levels),
            quoted = quoted
        )
        .into(),
    }
}

#[extendr]
fn rust_is_text(bytes: &[u8]) -> bool {
    as_text(bytes).is_ok() && !bytes.contains(&0)
}

#[extendr]
fn rust_first_lines(bytes: &[u8], count: f64) -> Strings {
    // Only the beginning is needed, and the whole may be long.
    let mut ends = bytes.iter().enumerate().filter(|(_, byte)| **byte == b'\n');
    let head = ends.nth(count as usize).map_or(bytes, |(end, _)| &bytes[..end]);
    Strings::from_values(first_lines(as_text(head).unwrap_or_default(), count as usize))
}

#[extendr]
fn rust_split_records(records: Vec<String>, separator: &str) -> List {
    let split = |record: &String| split_record(record, separator.bytes().next());
    List::from_values(records.iter().map(split))
}

#[extendr]
fn rust_parse_numbers(texts: Vec<String>, decimal_comma: bool) -> Vec<f64> {
    texts.iter().map(|text| parse_number(text, decimal_comma).unwrap_or(f64::na())).collect()
}

#[extendr]
fn rust_format_numbers(numbers: &[f64]) -> Vec<String> {
    numbers.iter().map(|&number| format_number(number)).collect()
}

#[extendr]
fn rust_read_table(job: Robj, bytes: &[u8], layout: Robj, kinds: Vec<String>) -> Converted<List> {
    let kind = |name: &String| match name.as_str() {
        "labels" => Kind::Labels,
        "numbers" => Kind::Numbers,
        "measures" => Kind::Measures,
        "serials" => Kind::Serials,
        _ => Kind::Skipped,
    };
    let (text, header) = (as_text(bytes)?, field::<String>(&layout, "header")?);
    let layout = Layout {
        separator: field::<String>(&layout, "sep")?.bytes().next(),
        decimal_comma: field::<String>(&layout, "decimal")? == ",",
        skip: whole_field(&layout, "skip")?,
        header: &header,
        missing: f64::na(),
    };
    let wrap = |table: Table| {
        list!(
            rows = table.rows as f64,
            unclosed = from_one(table.unclosed),
            row = from_one(table.runs.iter().map(|run| run.row)),
            line = from_one(table.runs.iter().map(|run| run.line)),
            width = table.runs.iter().map(|run| run.width as i32).collect_robj(),
            columns = List::from_values(table.columns.into_iter().map(column_to_r))
        )
    };
    let kinds = kinds.iter().map(kind).collect();
    job::run(&job, |monitor| read_table(text, &layout, kinds, monitor), wrap)
}

extendr_module! {
    mod text;
    fn rust_is_text;
    fn rust_first_lines;
    fn rust_split_records;
    fn rust_parse_numbers;
    fn rust_format_numbers;
    fn rust_read_table;
}
