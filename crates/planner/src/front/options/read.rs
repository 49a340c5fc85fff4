//! How to read files.

use std::net::IpAddr;
use std::path::PathBuf;

use traces::{Address, DateOrder, DecimalMark, Direction, Filter, Moment, Overhead, Reader, Ties, TimeUnit, Values};
use traffic_core::SizeUnit;

use crate::error::Result;
use crate::front::table::{Choice, Options, Row, chosen, push, set};
use crate::front::units;

const VALUES: &[Choice<Values>] = &[
    ("times", Values::Times, ""),
    ("gaps", Values::Gaps, ""),
    ("counts", Values::Counts, ""),
    ("bytes", Values::Bytes, ""),
    ("rates", Values::Rates, ""),
    ("counter", Values::Counter, ""),
];
const TIES: &[Choice<Ties>] = &[("batch", Ties::Batch, ""), ("spread", Ties::Spread, ""), ("auto", Ties::Auto, "")];
const DATE_ORDERS: &[Choice<DateOrder>] = &[("dmy", DateOrder::DayFirst, ""), ("mdy", DateOrder::MonthFirst, "")];
const DIRECTIONS: &[Choice<Direction>] = &[("in", Direction::In, ""), ("out", Direction::Out, "")];
const MARKS: &[Choice<DecimalMark>] = &[("point", DecimalMark::Point, ""), ("comma", DecimalMark::Comma, "")];

/// How to read files, and which part of them.
#[derive(Debug, Default, Clone, PartialEq)]
pub struct ReadOptions {
    pub values: Option<Values>,
    value_unit: Option<String>,
    series: Vec<String>,
    pub bin: Option<f64>,
    pattern: Option<String>,
    conditions: Vec<String>,
    sheet: Option<String>,
    time_column: Option<String>,
    size_column: Option<String>,
    count_column: Option<String>,
    size_unit: Option<SizeUnit>,
    duration_column: Option<String>,
    duration_unit: Option<TimeUnit>,
    time_unit: Option<TimeUnit>,
    time_zone: Option<String>,
    date_order: Option<DateOrder>,
    decimal: Option<DecimalMark>,
    pub from: Option<Moment>,
    pub until: Option<Moment>,
    ties: Option<Ties>,
    skip_bad_lines: bool,
    protocol: Option<String>,
    host: Option<IpAddr>,
    source: Vec<Address>,
    destination: Vec<Address>,
    direction: Option<Direction>,
    port: Option<u16>,
    interface: Option<String>,
    mtu: Option<u32>,
    overhead: Option<Overhead>,
}

impl Options for ReadOptions {
    const HEADING: Option<&'static str> = Some("Reading");

    fn rows() -> Vec<Row<Self>> {
        vec![
            Row::new("values", "VALUES", "What the numbers are [default: detected]", |own: &mut Self, text| {
                set(&mut own.values, chosen(VALUES, text))
            })
            .among(VALUES),
            Row::new(
                "value-unit",
                "UNIT",
                "The unit of a series that does not give one, such as req/s, req/min, bit/s, Mbps or KiB",
                |own: &mut Self, text| set(&mut own.value_unit, units::plain(text)),
            ),
            Row::new(
                "series",
                "NAME",
                "The series to read, by name, by words that its name contains, or 'all'; several are added",
                |own: &mut Self, text| push(&mut own.series, units::plain(text)),
            )
            .repeated(),
            Row::new(
                "bin",
                "DURATION",
                "The interval in which the command counts arrivals; also that of a column of counts without times \
                 [default for such a column: 1s]",
                |own: &mut Self, text| set(&mut own.bin, units::positive_duration(text)),
            ),
            Row::new(
                "pattern",
                "REGEX",
                "Read a text log by this regular expression: its groups (?<time>...) or (?<end>...), \
                 (?<duration>...) and (?<size>...) are a request's fields",
                |own: &mut Self, text| set(&mut own.pattern, units::plain(text)),
            )
            .free_text(),
            Row::new(
                "where",
                "CONDITION",
                "Keep the rows of a table where COLUMN=VALUE, or COLUMN!=VALUE; may be repeated",
                |own: &mut Self, text| push(&mut own.conditions, units::plain(text)),
            )
            .repeated(),
            Row::new("sheet", "NAME", "The sheet of a workbook", |own: &mut Self, text| {
                set(&mut own.sheet, units::plain(text))
            }),
            Row::new(
                "time-column",
                "COLUMN",
                "The column of times or gaps, by name or by number from 1; or a date's and a time of day's, as \
                 date,time",
                |own: &mut Self, text| set(&mut own.time_column, units::plain(text)),
            ),
            Row::new("size-column", "COLUMN", "The column of sizes, or 'none'", |own: &mut Self, text| {
                set(&mut own.size_column, units::plain(text))
            }),
            Row::new("count-column", "COLUMN", "The column of counts", |own: &mut Self, text| {
                set(&mut own.count_column, units::plain(text))
            }),
            Row::new(
                "size-unit",
                "UNIT",
                "What the sizes are counted in: bytes or tokens [default: by the column's name]",
                |own: &mut Self, text| set(&mut own.size_unit, units::size_unit(text)),
            ),
            Row::new(
                "duration-column",
                "COLUMN",
                "The column of the time for which each arrival held a server, or 'none'",
                |own: &mut Self, text| set(&mut own.duration_column, units::plain(text)),
            ),
            Row::new(
                "duration-unit",
                "UNIT",
                "The unit of those durations: ns, us, ms, s, min, h or days",
                |own: &mut Self, text| set(&mut own.duration_unit, units::time_unit(text)),
            ),
            Row::new(
                "time-unit",
                "UNIT",
                "The unit of numeric times: ns, us, ms, s, min, h or days",
                |own: &mut Self, text| set(&mut own.time_unit, units::time_unit(text)),
            ),
            Row::new(
                "time-zone",
                "NAME",
                "The zone of dates that give no offset, such as Europe/Paris [default: UTC]",
                |own: &mut Self, text| set(&mut own.time_zone, units::plain(text)),
            ),
            Row::new("date-order", "ORDER", "How to read 01/02/2024", |own: &mut Self, text| {
                set(&mut own.date_order, chosen(DATE_ORDERS, text))
            })
            .among(DATE_ORDERS),
            Row::new("decimal", "MARK", "The decimal mark, where 1,234 could be either", |own: &mut Self, text| {
                set(&mut own.decimal, chosen(MARKS, text))
            })
            .among(MARKS),
            Row::new(
                "from",
                "WHEN",
                "Keep traffic from here on: a time after the first arrival, a date, or an epoch value",
                |own: &mut Self, text| set(&mut own.from, units::moment(text)),
            ),
            Row::new("until", "WHEN", "Keep traffic before this", |own: &mut Self, text| {
                set(&mut own.until, units::moment(text))
            }),
            Row::new(
                "ties",
                "TIES",
                "For arrivals with the same time stamp: batch keeps them together, spread scatters them within the \
                 clock tick, and auto scatters them if a coarse clock explains the ties [default: auto for queues \
                 and fits, else batch]",
                |own: &mut Self, text| set(&mut own.ties, chosen(TIES, text)),
            )
            .among(TIES),
            Row::switch("skip-bad-lines", "Leave out lines that cannot be read, and count them", |own: &mut Self| {
                &mut own.skip_bad_lines
            }),
            Row::new(
                "protocol",
                "PROTOCOL",
                "Keep one protocol of a capture: tcp, udp, icmp, sctp, ipv4, ipv6 or a number",
                |own: &mut Self, text| set(&mut own.protocol, units::plain(text)),
            ),
            Row::new("host", "ADDRESS", "Keep packets from or to this address", |own: &mut Self, text| {
                set(&mut own.host, units::plain(text))
            }),
            Row::new(
                "source",
                "ADDRESS",
                "Keep packets from these IP addresses, prefixes or MAC addresses, with commas between them",
                |own: &mut Self, text| push(&mut own.source, units::plain(text)),
            )
            .listed(),
            Row::new(
                "destination",
                "ADDRESS",
                "Keep packets to these IP addresses, prefixes or MAC addresses",
                |own: &mut Self, text| push(&mut own.destination, units::plain(text)),
            )
            .listed(),
            Row::new(
                "direction",
                "DIRECTION",
                "Keep packets that the capture records as received, or as sent",
                |own: &mut Self, text| set(&mut own.direction, chosen(DIRECTIONS, text)),
            )
            .among(DIRECTIONS),
            Row::new("port", "PORT", "Keep packets from or to this port", |own: &mut Self, text| {
                set(&mut own.port, units::plain(text))
            }),
            Row::new(
                "interface",
                "INTERFACE",
                "Keep one interface: of a pcapng file by name or by number from 0, of 'tcpdump -i any' by its \
                 number in 'ip link'",
                |own: &mut Self, text| set(&mut own.interface, units::plain(text)),
            ),
            Row::new(
                "mtu",
                "BYTES",
                "Cut offloaded frames (TSO, GRO) to this MTU, as the wire carries them",
                |own: &mut Self, text| set(&mut own.mtu, units::plain(text)),
            ),
            Row::new(
                "overhead",
                "ethernet|BYTES",
                "Add to each packet: 'ethernet' for padding, FCS, preamble and gap, or a number of bytes",
                |own: &mut Self, text| set(&mut own.overhead, units::overhead(text)),
            ),
        ]
    }
}

impl ReadOptions {
    /// The series that is picked, if it is one.
    pub fn one_series(&self) -> Option<&str> {
        if let [series] = &self.series[..] { Some(series) } else { None }
    }

    pub fn changes_sizes(&self) -> bool {
        self.mtu.is_some() || self.overhead.is_some()
    }

    pub fn picks_rows(&self) -> bool {
        self.pattern.is_some() || self.sheet.is_some() || !self.conditions.is_empty()
    }

    /// Whether any is given that [`Self::parted`] takes from a series.
    pub fn is_about_arrivals(&self) -> bool {
        self.parted().0 != *self
    }

    /// Those for a series, and those for the sample that fills it: all that only single arrivals can take.
    pub fn parted(&self) -> (Self, Self) {
        let mut series = self.clone();
        let sample = Self {
            pattern: series.pattern.take(),
            duration_column: series.duration_column.take(),
            duration_unit: series.duration_unit.take(),
            ties: series.ties.take(),
            protocol: series.protocol.take(),
            host: series.host.take(),
            source: std::mem::take(&mut series.source),
            destination: std::mem::take(&mut series.destination),
            direction: series.direction.take(),
            port: series.port.take(),
            interface: series.interface.take(),
            mtu: series.mtu.take(),
            time_zone: series.time_zone.clone(),
            skip_bad_lines: series.skip_bad_lines,
            ..Self::default()
        };
        (series, sample)
    }

    /// For commands that give the need of each direction.
    pub fn sizing_reader(&self) -> Result<Reader> {
        Ok(self.modelling_reader()?.by_direction(true))
    }

    /// For queues and fits, which a coarse clock or a stray stamp would mislead.
    pub fn modelling_reader(&self) -> Result<Reader> {
        Ok(self.reader()?.ties(self.ties.unwrap_or(Ties::Auto)).without_stragglers(true))
    }

    /// For commands that describe or copy the file as it is.
    pub fn reader(&self) -> Result<Reader> {
        let mut filter = Filter::default().sources(self.source.clone()).destinations(self.destination.clone());
        if let Some(protocol) = &self.protocol {
            filter = filter.protocol(protocol)?;
        }
        if let Some(host) = self.host {
            filter = filter.host(host);
        }
        if let Some(direction) = self.direction {
            filter = filter.direction(direction);
        }
        if let Some(port) = self.port {
            filter = filter.port(port);
        }
        if let Some(interface) = &self.interface {
            filter = filter.interface(interface);
        }
        let reader = self.series.iter().fold(Reader::new(), |reader, name| reader.series(name));
        let reader = self.conditions.iter().fold(reader, |reader, condition| reader.condition(condition));
        Ok(reader
            .pattern(self.pattern.clone())
            .sheet(self.sheet.clone())
            .values(self.values)
            .value_unit(self.value_unit.clone())
            .time_zone(self.time_zone.clone())
            .bin(self.bin)
            .time_column(self.time_column.clone())
            .size_column(self.size_column.clone())
            .count_column(self.count_column.clone())
            .size_unit(self.size_unit)
            .duration_column(self.duration_column.clone())
            .duration_unit(self.duration_unit)
            .time_unit(self.time_unit)
            .date_order(self.date_order)
            .decimal(self.decimal)
            .from(self.from)
            .until(self.until)
            .ties(self.ties)
            .skip_bad_lines(self.skip_bad_lines)
            .mtu(self.mtu)
            .overhead(self.overhead)
            .filter(filter))
    }
}

/// The sample that lends its bursts to a series.
#[derive(Debug, Default, Clone)]
pub struct BurstsOption {
    pub sample: Option<PathBuf>,
}

impl Options for BurstsOption {
    const HEADING: Option<&'static str> = ReadOptions::HEADING;

    fn rows() -> Vec<Row<Self>> {
        vec![Row::new(
            "bursts-from",
            "TRACE|MODEL",
            "Fill each interval of a series with bursts, sizes and durations like those of this capture, log or \
             model. The options for captures, `pattern` and those for durations then apply to this file",
            |own: &mut Self, text| set(&mut own.sample, units::plain(text)),
        )]
    }
}

/// For a front end that reads first, and counts later.
#[derive(Debug, Default, Clone)]
pub struct BinOption {
    pub bin: Option<f64>,
}

impl Options for BinOption {
    fn rows() -> Vec<Row<Self>> {
        vec![Row::new("bin", "DURATION", "The interval of counts", |own: &mut Self, text| {
            set(&mut own.bin, units::positive_duration(text))
        })]
    }
}
