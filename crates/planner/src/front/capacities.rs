//! The table that says what each of many series has. Its cells are read as the options of their columns' names.

use traces::{Input, Reader};
use traffic_core::{Message, message, words};

use crate::error::{Error, Result};
use crate::front::options::queue::QueueOptions;
use crate::front::options::what_if::Growth;
use crate::front::table::Keywords;

const OPTIONS: [&str; 6] = ["link-rate", "servers", "replicas", "service-time", "buffer", "growth"];
/// Other names for a link's rate, each with the unit of a bare number if the name settles that.
const RATES: [(&str, Option<&str>); 9] = [
    ("link-rate", Some("")),
    ("ifspeed", Some("")),
    ("ifhighspeed", Some("Mbps")),
    ("mbps", Some("Mbps")),
    ("gbps", Some("Gbps")),
    ("speed", None),
    ("capacity", None),
    ("bandwidth", None),
    ("rate", None),
];
const NAMES: [&str; 2] = ["name", "series"];

#[derive(Debug, Clone)]
pub struct Capacities {
    pub(super) file: String,
    pub(super) rows: Vec<Capacity>,
    pub(super) doubts: Vec<Message>,
}

#[derive(Debug, Clone)]
pub(super) struct Capacity {
    pub name: String,
    pub queue: QueueOptions,
    pub growth: Option<f64>,
}

/// What a column sets.
#[derive(Clone, Copy)]
struct Column {
    option: &'static str,
    /// What a bare number is in; `None` if it must say.
    unit: Option<&'static str>,
}

impl Column {
    fn named(header: &str) -> Option<Self> {
        let lower = header.to_lowercase();
        let words: Vec<&str> = lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let rate =
            |name: &str| RATES.iter().find(|rate| rate.0 == name).map(|rate| Self { option: OPTIONS[0], unit: rate.1 });
        let name = words.join("-");
        match name.rsplit_once('-') {
            Some((start, unit @ ("mbps" | "gbps"))) => rate(start).and(rate(unit)),
            _ => rate(&name)
                .or_else(|| OPTIONS.iter().find(|&&own| own == name).map(|option| Self { option, unit: Some("") })),
        }
    }

    fn keyword(self, cell: &str, header: &str) -> std::result::Result<(String, Option<String>), Message> {
        let value = match self.unit {
            _ if cell.parse::<f64>().is_err() => cell.to_owned(),
            Some(unit) => format!("{cell}{unit}"),
            None => {
                let problem = message!("capacity_needs_unit", "{cell} in column {header} has no unit", cell, header);
                return Err(problem.with_remedy("write it as in 10Gbps, or name the column servers or mbps"));
            }
        };
        Ok((self.option.to_owned(), Some(value)))
    }
}

impl Capacities {
    /// The names are in the column `name` or `series`, or else in the first.
    pub fn read(input: &Input) -> Result<Self> {
        let (file, mut lines) = (input.name().to_owned(), Reader::new().read_cells(input)?.into_iter());
        let header = lines.next().map(|row| row.1).unwrap_or_default();
        let names = header.iter().position(|own| NAMES.contains(&own.to_lowercase().as_str())).unwrap_or(0);
        let column = |(place, name): (usize, &String)| Column::named(name).filter(|_| place != names);
        let columns: Vec<Option<Column>> = header.iter().enumerate().map(column).collect();
        if columns.iter().all(Option::is_none) {
            let problem = message!("no_capacity_column", "{file}: no column says what a series has", file);
            return Err(fault(problem.with_remedy("start it with a header such as name,link_rate or name,servers")));
        }
        let is_unused = |place: &usize| *place != names && columns[*place].is_none() && !header[*place].is_empty();
        let unused: Vec<&str> = (0..header.len()).filter(is_unused).map(|place| &header[place][..]).collect();
        let doubts = (!unused.is_empty()).then(|| {
            message!(
                "capacity_column_unused",
                "{file}: these columns are not used: {columns}",
                file,
                columns = unused.join(", ")
            )
            .with_remedy("those that count are link_rate, servers, replicas, service_time, buffer and growth")
        });

        let mut rows: Vec<Capacity> = Vec::new();
        for (line, cells) in lines {
            let here = |problem: Message| fault(problem.after(words!("{file}, line {line}: ", file, line)));
            let row = Capacity::of(&cells, &header, &columns, names).map_err(here)?;
            if rows.iter().any(|other| other.name == row.name) {
                let problem = message!("capacity_twice", "{name} is there twice", name = row.name);
                return Err(here(problem.with_remedy("keep one row for each name")));
            }
            rows.push(row);
        }
        Ok(Self { file, rows, doubts: doubts.into_iter().collect() })
    }

    /// The place of the row with the series' name, or else with that of its host or port. Letter case counts first.
    pub(super) fn place_of(&self, name: &str, label: &str) -> Option<usize> {
        let named = |wanted: &str| {
            let exact = self.rows.iter().position(|row| row.name == wanted);
            exact.or_else(|| self.rows.iter().position(|row| row.name.eq_ignore_ascii_case(wanted)))
        };
        // Prometheus puts a port's name among others, as in {device="eth0"}.
        let quoted = || {
            let values = || label.split_once('{').into_iter().flat_map(|own| own.1.split('"').skip(1).step_by(2));
            let mut places = values().filter_map(named);
            places.next().filter(|&first| places.all(|other| other == first))
        };
        named(name).or_else(|| named(label)).or_else(quoted)
    }
}

impl Capacity {
    fn of(
        cells: &[String],
        header: &[String],
        columns: &[Option<Column>],
        names: usize,
    ) -> std::result::Result<Self, Message> {
        let name = cells.get(names).filter(|name| !name.is_empty());
        let name =
            name.ok_or_else(|| message!("capacity_without_name", "the row has no name").with_remedy("give it one"))?;
        if cells.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
            let problem = message!("more_cells_than_names", "the row has more cells than the header has names");
            return Err(problem.with_remedy("quote a name with a comma, and write numbers without one"));
        }
        let mut given = Vec::new();
        for ((cell, header), column) in cells.iter().zip(header).zip(columns).filter(|own| !own.0.0.is_empty()) {
            if column.is_some() && cell.contains(',') {
                let problem = message!("bad_setting", "{cell} in column {header} has a comma", cell, header);
                return Err(problem.with_remedy("write one number, with a decimal point and no grouping"));
            }
            given.extend(column.map(|column| column.keyword(cell, header)).transpose()?);
        }
        let read = || {
            let mut keywords = Keywords::new(given);
            let (queue, Growth { factor }) = (keywords.take()?, keywords.take()?);
            keywords.finish().map(|()| Self { name: name.clone(), queue, growth: factor })
        };
        read().map_err(|error| error.message())
    }
}

fn fault(problem: Message) -> Error {
    Error::Front(Box::new(problem))
}
