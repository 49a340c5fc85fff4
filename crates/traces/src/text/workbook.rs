//! A sheet of an Excel workbook, as the text that it would be saved as. Titles and headers are then found as in any table.

use std::io::{Cursor, Read};

use calamine::{Data, ExcelDateTime, Reader as _, SheetVisible, Xls, Xlsx};
use traffic_core::{message, words};

use super::table::{Table, push_cell, unless_it_panics};
use crate::error::quoted;
use crate::{Error, Input, Result};

/// In bytes, for the file and for the text of all its sheets. A workbook is held in memory.
const LARGEST: usize = 256 << 20;
/// A sheet with this many times the rows of any other holds the data, and the others its summaries and notes.
const DOMINANT: usize = 10;
/// Excel's own limit.
const MOST_ROWS: u32 = 1 << 20;

struct Sheet {
    name: String,
    text: String,
    /// The row and the column that the text has come to.
    cursor: (u32, u32),
    /// The rows that have a number or a date, and the last of them.
    rows_of_data: (usize, Option<u32>),
}

pub(crate) fn table(input: &Input, wanted: Option<&str>) -> Result<Table> {
    let mut bytes = Vec::new();
    input.open()?.1.take(LARGEST as u64 + 1).read_to_end(&mut bytes).map_err(|error| Error::unreadable(&error))?;
    if bytes.len() > LARGEST {
        return Err(too_large());
    }
    let read = || if bytes.starts_with(b"PK") { xlsx_sheets(&bytes, wanted) } else { xls_sheets(&bytes, wanted) };
    let mut sheets = unless_it_panics(read).unwrap_or_else(|| Err(unreadable("it is damaged")))?;
    sheets.sort_by_key(|sheet| std::cmp::Reverse(sheet.rows_of_data.0));
    let names = sheets.iter().map(|sheet| quoted(&sheet.name)).collect::<Vec<_>>().join(", ");
    let (most, second) =
        (sheets.first().map(|sheet| sheet.rows_of_data.0), sheets.get(1).map(|own| own.rows_of_data.0));
    let mut warnings = Vec::new();
    match (most, second) {
        (None, _) => return Err(Error::new("no_sheet", "the workbook has no sheet").with_help("check the export")),
        (Some(most), Some(second @ 1..)) if most < DOMINANT * second => {
            return Err(Error::new(
                "several_sheets",
                words!("the workbook has several sheets of data: {names}", names),
            )
            .with_help(words!("choose one, such as `sheet {sheet}`", sheet = quoted(&sheets[0].name))));
        }
        (_, Some(1..)) => warnings.push(message!(
            "other_sheets",
            "of the sheets {names}, only the first is read; `sheet` chooses another",
            names
        )),
        _ => {}
    }
    let sheet = sheets.swap_remove(0);
    let mut table = Table::of_sheet(format!("sheet {} of a workbook", quoted(&sheet.name)), sheet.padded()?);
    table.warnings = warnings;
    Ok(table)
}

fn too_large() -> Error {
    Error::new("too_large", words!("the workbook is larger than the limit of {limit} bytes", limit = LARGEST))
        .with_help("save the sheet as CSV")
}

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::new(
        "unsupported_format",
        words!(
            "this is a zip archive or an Office file, but no Excel workbook that can be read ({cause})",
            cause = cause.to_string()
        ),
    )
    .with_help("unpack it, or save the sheet as .xlsx or CSV")
}

/// The sheet that was asked for, or else all that can be seen.
fn chosen(all: &[calamine::Sheet], wanted: Option<&str>) -> Result<Vec<String>> {
    let sheets = all.iter().filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
    let Some(wanted) = wanted else {
        return Ok(sheets.filter(|sheet| sheet.visible == SheetVisible::Visible).map(|own| own.name.clone()).collect());
    };
    let found = sheets.clone().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
    found.map(|sheet| vec![sheet.name.clone()]).ok_or_else(|| {
        let names: Vec<String> = sheets.map(|sheet| quoted(&sheet.name)).collect();
        Error::new("no_such_sheet", words!("there is no sheet {wanted}", wanted = quoted(wanted)))
            .with_help(words!("give `sheet` one of {names}", names = names.join(", ")))
    })
}

/// Cell by cell, since one stray cell far out would make a whole range enormous.
fn xlsx_sheets(bytes: &[u8], wanted: Option<&str>) -> Result<Vec<Sheet>> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let (mut sheets, mut room) = (Vec::new(), LARGEST);
    for name in chosen(workbook.sheets_metadata(), wanted)? {
        let mut cells = workbook.worksheet_cells_reader(&name).map_err(unreadable)?;
        let mut sheet = Sheet::new(name);
        while let Some(cell) = cells.next_cell().map_err(unreadable)? {
            sheet.add(cell.get_position(), &cell.get_value().clone().into(), room)?;
        }
        room -= sheet.text.len().min(room);
        sheets.push(sheet);
    }
    Ok(sheets)
}

fn xls_sheets(bytes: &[u8], wanted: Option<&str>) -> Result<Vec<Sheet>> {
    let mut workbook = Xls::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut sheets = Vec::new();
    for name in chosen(workbook.sheets_metadata(), wanted)? {
        let range = workbook.worksheet_range(&name).map_err(unreadable)?;
        let (mut sheet, (top, left)) = (Sheet::new(name), range.start().unwrap_or_default());
        for (row, column, value) in range.used_cells() {
            sheet.add((top + row as u32, left + column as u32), value, LARGEST)?;
        }
        sheets.push(sheet);
    }
    Ok(sheets)
}

impl Sheet {
    fn new(name: String) -> Self {
        Self { name, text: String::new(), cursor: (0, 0), rows_of_data: (0, None) }
    }

    /// With as many cells in each row as in the widest.
    fn padded(&self) -> Result<String> {
        let tabs = |line: &str| line.matches('\t').count();
        let (most, mut text) = (self.text.lines().map(tabs).max().unwrap_or(0), String::new());
        for line in self.text.lines() {
            text.push_str(line);
            text.extend(std::iter::repeat_n('\t', if line.is_empty() { 0 } else { most - tabs(line) }).chain(['\n']));
            if text.len() > LARGEST {
                return Err(too_large());
            }
        }
        Ok(text)
    }

    /// Cells must come row by row.
    fn add(&mut self, (row, column): (u32, u32), value: &Data, room: usize) -> Result<()> {
        if *value == Data::Empty {
            return Ok(());
        } else if (row, column) < self.cursor || row >= MOST_ROWS {
            return Err(unreadable("its cells are out of order"));
        } else if self.text.len() + column as usize > room {
            return Err(too_large());
        }
        self.text.extend(std::iter::repeat_n('\n', (row - self.cursor.0) as usize));
        let before = if row > self.cursor.0 { 0 } else { self.cursor.1 };
        self.text.extend(std::iter::repeat_n('\t', (column - before) as usize));
        self.cursor = (row, column);
        let text = if let Data::DateTime(moment) = value { written(moment) } else { value.to_string() };
        if text.starts_with(|c: char| c.is_ascii_digit()) && self.rows_of_data.1.replace(row) != Some(row) {
            self.rows_of_data.0 += 1;
        }
        push_cell(&mut self.text, &text);
        Ok(())
    }
}

/// A span, or a time without a day, is h:mm:ss. A day without a time stays so, since its time may stand beside it.
fn written(moment: &ExcelDateTime) -> String {
    let days = moment.as_f64();
    if moment.is_duration() || days < 1.0 {
        let millis = (days * 86_400e3).round() as u64;
        let (hours, minutes, seconds) = (millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60);
        return format!("{hours}:{minutes:02}:{seconds:02}.{:03}", millis % 1000);
    }
    let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    if days.fract() == 0.0 { date } else { format!("{date} {hour:02}:{minute:02}:{second:02}.{milli:03}") }
}
