//! The series, interfaces or services that inputs hold, each to be read by itself.

use std::collections::{BTreeSet, HashMap};

use traffic_core::message::Words;
use traffic_core::{Message, words};

use crate::counted::Recording;
use crate::read::Opened;
use crate::rows::{Account, Contents, Row, Sink};
use crate::text::{self, Apart, Table, by_value};
use crate::{Error, Input, Reader, Reading, Result};

/// All that some inputs hold.
pub struct Members {
    /// In the order of the inputs.
    pub list: Vec<Member>,
    /// What concerns no single one of them.
    pub doubts: Vec<Message>,
}

/// One series, one interface, the rows with one value, or one file.
pub struct Member {
    /// No other member has it.
    pub name: String,
    /// The host or the port that it belongs to, if its name has more than that.
    pub label: String,
    /// The settings with which the same inputs give it alone; empty for a whole file.
    pub setting: Words,
    reader: Reader,
    /// The inputs that have it, and what each has.
    inputs: Vec<Input>,
    pieces: Vec<Piece>,
}

enum Piece {
    /// The input is read again, with the member's options.
    Unread,
    Rows(Box<Table>),
    Series(Box<Result<(Recording, Account)>>),
}

impl Member {
    /// The same reading that its setting gives.
    pub fn read(self) -> Result<Reading> {
        let (reader, mut pieces) = (&self.reader, self.pieces.into_iter());
        reader.read_by(&self.inputs, |input, collector| match pieces.next() {
            Some(Piece::Rows(table)) => reader.scan_opened(Opened::Table(*table), collector),
            Some(Piece::Series(read)) => {
                let (recording, account) = (*read)?;
                reader.framed(collector, |framed| recording.play(framed).map(|()| account))
            }
            Some(Piece::Unread) | None => reader.scan(input, collector),
        })
    }
}

/// Takes rows, and keeps none.
struct Discard;

impl Sink for Discard {
    fn begin(&mut self, _: Contents) -> Result<()> {
        Ok(())
    }

    fn row(&mut self, _: Row) -> Result<()> {
        Ok(())
    }
}

impl Reader {
    /// One member for each value of the column, or else for each series or interface. Those of one name in several
    /// inputs are one. But if no input has more than one, and no column is named, each input is a member.
    #[doc(hidden)]
    pub fn read_each(&self, inputs: &[Input], column: Option<&str>) -> Result<Members> {
        let (mut per_input, mut doubts) = (Vec::new(), Vec::new());
        for input in inputs {
            let members = self.members_of(input, column, inputs.len() > 1, &mut doubts);
            per_input.push(match members.map_err(|error| error.in_file(input.name())) {
                Ok(members) => members,
                // One bad file of many is one bad member. Reading it again gives the reason.
                Err(_) if inputs.len() > 1 && column.is_none() => vec![self.whole(input)],
                Err(error) => return Err(error),
            });
        }
        let are_files = inputs.len() > 1 && column.is_none() && per_input.iter().all(|members| members.len() == 1);
        let members: Vec<Member> = per_input.into_iter().flatten().collect();
        if are_files {
            return Ok(Members { list: named_by_file(members), doubts });
        }
        let (mut list, mut places) = (Vec::<Member>::new(), HashMap::new());
        for member in members {
            let place = *places.entry(member.name.clone()).or_insert(list.len());
            match list.get_mut(place) {
                Some(known) => {
                    known.inputs.extend(member.inputs);
                    known.pieces.extend(member.pieces);
                }
                None => list.push(member),
            }
        }
        if list.is_empty() {
            return Err(Error::new("no_row_passes", "no row or packet is left to size").with_help("check the filter"));
        }
        Ok(Members { list, doubts })
    }

    /// The cells of a small table with a header: each row with its line.
    #[doc(hidden)]
    pub fn read_cells(&self, input: &Input) -> Result<Vec<(u64, Vec<String>)>> {
        let read = || match self.open(input)? {
            Opened::Table(table) => text::cells::rows(&table),
            _ => Err(Error::new("not_a_table", "this is not a table").with_help("give a CSV file with a header")),
        };
        read().map_err(|error| error.in_file(input.name()))
    }

    fn whole(&self, input: &Input) -> Member {
        let (name, label, setting) = (input.name().to_owned(), String::new(), Words::default());
        Member { name, label, setting, reader: self.clone(), inputs: vec![input.clone()], pieces: vec![Piece::Unread] }
    }

    fn members_of(
        &self,
        input: &Input,
        column: Option<&str>,
        has_others: bool,
        doubts: &mut Vec<Message>,
    ) -> Result<Vec<Member>> {
        match (self.open(input)?, column) {
            (Opened::Table(table), Some(column)) => {
                let member = |by_value::Dealt { value, conditions, table }| Member {
                    setting: setting("where", &conditions[conditions.len() - 1]),
                    name: if value.is_empty() { "(empty)".to_owned() } else { value },
                    reader: Self { conditions, ..self.clone() },
                    pieces: vec![Piece::Rows(Box::new(table))],
                    ..self.whole(input)
                };
                Ok(by_value::deal(&table, self, column, doubts)?.into_iter().map(member).collect())
            }
            (Opened::Table(table), None) => match text::each_series(&table, self, doubts)? {
                Some(all) => Ok(all.into_iter().map(|series| self.series_member(input, series)).collect()),
                None if has_others => Ok(vec![self.whole(input)]),
                None => Err(Error::new("each_needs_column", "each row is one arrival, so there are no series to size")
                    .with_help(words!(
                        "give `each` the column that names the service: one of {columns}",
                        columns = text::column_listing(&table)?
                    ))),
            },
            (_, Some(_)) => Err(Error::new("setting_does_not_apply", "this file has no columns")
                .with_help("give `each` no value, for each interface of a capture")),
            (Opened::Cache(_), None) => Ok(vec![self.whole(input)]),
            (capture, None) => {
                let member = |name: String| Member {
                    setting: setting("interface", &name),
                    reader: Self { filter: self.filter.clone().interface(&name), ..self.clone() },
                    name,
                    ..self.whole(input)
                };
                Ok(self.scan_opened(capture, &mut Discard)?.interfaces.into_iter().map(member).collect())
            }
        }
    }

    fn series_member(&self, input: &Input, Apart { name, label, patterns, read }: Apart) -> Member {
        Member {
            name,
            label,
            setting: Words::join(patterns.iter().map(|pattern| setting("series", pattern)), " "),
            pieces: vec![Piece::Series(Box::new(read))],
            ..self.whole(input)
        }
    }
}

/// A file's series keeps its own label, if every file has another one.
fn named_by_file(mut members: Vec<Member>) -> Vec<Member> {
    let labels: BTreeSet<&str> = members.iter().map(|member| &member.label[..]).collect();
    if labels.len() < members.len() || labels.contains("") {
        for member in &mut members {
            let name = member.inputs[0].name();
            let file = name.rsplit(['/', '\\']).next().unwrap_or(name);
            let stem = file.trim_end_matches(".gz").rsplit_once('.').map_or(file, |(stem, _)| stem);
            (member.name, member.label, member.setting) = (name.to_owned(), stem.to_owned(), Words::default());
        }
    }
    members
}

/// The value is quoted if a shell needs that.
fn setting(name: &'static str, value: &str) -> Words {
    let is_plain = value.chars().all(|c| c.is_alphanumeric() || "-_.:/=@+".contains(c));
    let value = if is_plain { value.to_owned() } else { format!("'{}'", value.replace('\'', "'\\''")) };
    Words::setting(name, Some(words!("{value}", value)))
}
