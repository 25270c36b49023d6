//! Scenario tables: one change to a row.

use super::cells::{self, DELIMITERS, NumberError, Numbers, Row, keyword};
use super::{Change, ChangeError, ChangeKind, Scenario, Target};
use crate::case::{MAX_FILE_BYTES, MAX_ROWS};
use crate::formats::text::decode;
use std::collections::HashMap;

/// How many rows of titles may stand above the header.
const MOST_TITLES: usize = 50;
const MOST_COLUMNS: usize = 16_384;

/// A scenario of a table, with the first fault in its rows. Such a fault spoils no other scenario.
#[derive(Clone, Debug, PartialEq)]
pub struct TableEntry {
    pub scenario: Scenario,
    pub error: Option<TableError>,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{file}{}: {fault}", line.map(|line| format!(":{line}")).unwrap_or_default())]
pub struct TableError {
    file: String,
    line: Option<u64>,
    fault: Fault,
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
enum Fault {
    #[error("too large: the limit is {0} {1}")]
    TooLarge(usize, &'static str),
    #[error("this is a workbook; save the sheet as CSV")]
    Workbook,
    #[error("expected a header row with the columns `scenario` and `change`, found none")]
    NoHeader,
    #[error("expected scenarios below the header, found none")]
    NoScenarios,
    #[error(
        "expected the columns scenario, change, bus, area, generator, branch, value or note, \
         found {0:?}"
    )]
    UnknownColumn(String),
    #[error("the column {0:?} is there twice")]
    RepeatedColumn(String),
    #[error("a quote is not closed, or a cell other than a note holds a line break")]
    OpenQuote,
    #[error("expected the name of a scenario, found an empty cell")]
    NoName,
    #[error("{0:?} is in a column with no heading; is a decimal comma splitting a number?")]
    StrayCell(String),
    #[error("expected one of {}, found {:?}", ChangeKind::ALL.map(ChangeKind::name).join(", "), .0)]
    UnknownChange(String),
    #[error("expected one of bus, area, generator and branch, found {0} and {1}")]
    TwoTargets(Target, Target),
    #[error("expected {0}, found {1:?}")]
    BadNumber(&'static str, String),
    #[error("the mark in {0:?} may be a decimal mark or group thousands; add a decimal or drop it")]
    AmbiguousNumber(String),
    #[error(transparent)]
    Change(#[from] ChangeError),
}

/// Reads the scenarios in the order of their first rows. A row with no name continues the last.
pub fn read_table(file_name: &str, bytes: &[u8]) -> Result<Vec<TableEntry>, TableError> {
    let error = |line, fault| TableError { file: short(file_name), line, fault };
    let text = text_of(bytes).map_err(|fault| error(None, fault))?;
    let found = DELIMITERS.into_iter().find_map(|delimiter| {
        let mut titles = cells::rows(&text, delimiter).take(MOST_TITLES + 1);
        Some((delimiter, titles.find(is_header)?))
    });
    let (delimiter, header) = found.ok_or_else(|| error(None, Fault::NoHeader))?;
    let columns = Columns::new(&header).map_err(|fault| error(Some(header.line), fault))?;
    // Sheets that were pasted together repeat the header.
    let rows = || cells::rows(&text, delimiter).filter(|r| r.line > header.line && !is_header(r));
    let values = rows().map(|row| columns.cell(&row, Column::Value).to_owned());
    let numbers = Numbers::of_table(delimiter, values);

    let mut entries: Vec<TableEntry> = Vec::new();
    let mut positions = HashMap::new();
    let mut last = None;
    for row in rows().filter(|row| !columns.is_remark(row)) {
        let at_row = |fault| error(Some(row.line), fault);
        if columns.hides_rows(&row, delimiter) {
            return Err(at_row(Fault::OpenQuote));
        }
        let name = columns.cell(&row, Column::Scenario);
        if !name.is_empty() {
            last = Some(*positions.entry(name.to_owned()).or_insert_with(|| {
                let scenario = Scenario { name: name.to_owned(), changes: Vec::new() };
                entries.push(TableEntry { scenario, error: None });
                entries.len() - 1
            }));
        }
        let entry = &mut entries[last.ok_or_else(|| at_row(Fault::NoName))?];
        match columns.change(&row, &numbers) {
            Ok(change) => entry.scenario.changes.extend(change),
            Err(fault) => _ = entry.error.get_or_insert_with(|| at_row(fault)),
        }
    }
    if entries.is_empty() {
        return Err(error(Some(header.line), Fault::NoScenarios));
    }
    Ok(entries)
}

fn text_of(bytes: &[u8]) -> Result<String, Fault> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(Fault::TooLarge(MAX_FILE_BYTES >> 20, "MiB"));
    }
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(Fault::Workbook);
    }
    let text = decode(bytes);
    let is_wide = |line: &str| {
        line.bytes().filter(|byte| DELIMITERS.contains(byte)).nth(MOST_COLUMNS).is_some()
    };
    // A sheet saved whole has a few more rows than any table has.
    if text.lines().nth(2 * MAX_ROWS).is_some() {
        return Err(Fault::TooLarge(2 * MAX_ROWS, "lines"));
    }
    if text.lines().any(is_wide) {
        return Err(Fault::TooLarge(MOST_COLUMNS, "columns"));
    }
    Ok(text)
}

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Scenario,
    Change,
    Bus,
    Area,
    Generator,
    Branch,
    Value,
    Note,
    Unnamed,
}

impl Column {
    fn named(heading: &str) -> Option<Self> {
        Some(match keyword(heading).as_str() {
            "scenario" => Self::Scenario,
            "change" => Self::Change,
            "bus" => Self::Bus,
            "area" => Self::Area,
            "generator" | "gen" => Self::Generator,
            "branch" => Self::Branch,
            "value" => Self::Value,
            "note" | "notes" | "comment" | "comments" | "description" => Self::Note,
            "" => Self::Unnamed,
            _ => return None,
        })
    }
}

fn is_header(row: &Row) -> bool {
    let has = |column| row.cells.iter().any(|cell| Column::named(cell) == Some(column));
    has(Column::Scenario) && has(Column::Change)
}

struct Columns(Vec<Column>);

impl Columns {
    /// An unknown column is refused: were a misspelt `bus` ignored, its changes would apply to all.
    fn new(header: &Row) -> Result<Self, Fault> {
        let mut columns = Vec::new();
        for heading in &header.cells {
            let column = Column::named(heading).ok_or(Fault::UnknownColumn(short(heading)))?;
            if !matches!(column, Column::Note | Column::Unnamed) && columns.contains(&column) {
                return Err(Fault::RepeatedColumn(short(heading)));
            }
            columns.push(column);
        }
        Ok(Self(columns))
    }

    fn cell<'a>(&self, row: &'a Row, column: Column) -> &'a str {
        self.cells(row).find(|&(of, _)| of == column).map_or("", |(_, cell)| cell)
    }

    /// The cells that are not empty. Those left of every heading are row numbers, and count as notes.
    fn cells<'a>(&self, row: &'a Row) -> impl Iterator<Item = (Column, &'a str)> {
        let margin = self.0.iter().take_while(|&&column| column == Column::Unnamed).count();
        let columns = self.0.iter().copied().chain(std::iter::repeat(Column::Unnamed));
        let cells = columns.zip(row.cells.iter().map(String::as_str));
        cells.skip(margin).filter(|(_, cell)| !cell.is_empty())
    }

    /// A row of notes alone, or a comment: one that begins with `#` and names no change.
    fn is_remark(&self, row: &Row) -> bool {
        let is_comment = row.cells[0].starts_with('#');
        (is_comment && kind_named(self.cell(row, Column::Change)).is_none())
            || self.cells(row).all(|(column, _)| column == Column::Note)
    }

    /// Whether a stray quote seems to have drawn the following rows into a cell.
    fn hides_rows(&self, row: &Row, delimiter: u8) -> bool {
        self.cells(row).any(|(column, cell)| {
            let Some((_, later_lines)) = cell.split_once('\n') else { return false };
            let mut parts = later_lines.split([char::from(delimiter), '\n']);
            !matches!(column, Column::Note | Column::Scenario)
                || parts.any(|part| kind_named(part).is_some())
        })
    }

    /// None for a row that only names its scenario.
    fn change(&self, row: &Row, numbers: &Numbers) -> Result<Option<Change>, Fault> {
        let mut target = Target::All;
        for (column, cell) in self.cells(row) {
            let named: fn(u64) -> Target = match column {
                Column::Bus => Target::Bus,
                Column::Area => Target::Area,
                Column::Generator => Target::Generator,
                Column::Branch => Target::Branch,
                Column::Unnamed => return Err(Fault::StrayCell(short(cell))),
                _ => continue,
            };
            let id = cells::whole(numbers, cell).map_err(number_fault("one whole number", cell))?;
            if target != Target::All {
                return Err(Fault::TwoTargets(target, named(id)));
            }
            target = named(id);
        }
        let (kind, value) = (self.cell(row, Column::Change), self.cell(row, Column::Value));
        if kind.is_empty() && value.is_empty() && target == Target::All {
            return Ok(None);
        }
        let kind = kind_named(kind).ok_or_else(|| Fault::UnknownChange(short(kind)))?;
        let number = (!value.is_empty()).then(|| match kind {
            ChangeKind::LoadScale
            | ChangeKind::RatingScale
            | ChangeKind::VmMinPu
            | ChangeKind::VmMaxPu => cells::ratio(value),
            _ => numbers.amount(value),
        });
        let value = number.transpose().map_err(number_fault("a number", value))?;
        let change = Change { kind, target, value };
        change.check()?;
        Ok(Some(change))
    }
}

fn kind_named(cell: &str) -> Option<ChangeKind> {
    let word = keyword(cell);
    let is_named = |kind: &ChangeKind| kind.name().chars().filter(|&c| c != '_').eq(word.chars());
    ChangeKind::ALL.into_iter().find(is_named)
}

fn number_fault(expected: &'static str, cell: &str) -> impl FnOnce(NumberError) -> Fault {
    move |error| match error {
        NumberError::NotANumber => Fault::BadNumber(expected, short(cell)),
        NumberError::Ambiguous => Fault::AmbiguousNumber(short(cell)),
    }
}

/// As much of a user's text as a message repeats.
fn short(text: &str) -> String {
    text.chars().take(200).collect()
}
