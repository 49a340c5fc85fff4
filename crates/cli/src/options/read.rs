//! Which files to read, and how.

use std::net::IpAddr;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use traffic_planner::traces::{
    Address, DateOrder, DecimalMark, Direction, Filter, Moment, Overhead, Reader, Ties, TimeUnit, Values,
};
use traffic_planner::traffic_core::SizeUnit;

use crate::failure::Result;
use crate::units;

/// Declares a command-line choice whose variants stand for a library's.
macro_rules! choice {
    ($name:ident => $target:ident { $($variant:ident => $value:ident),* }) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
        pub enum $name { $($variant),* }

        impl From<$name> for $target {
            fn from(choice: $name) -> Self {
                match choice { $($name::$variant => Self::$value),* }
            }
        }
    };
}

choice!(ValuesChoice => Values { Times => Times, Gaps => Gaps, Counts => Counts, Bytes => Bytes, Rates => Rates, Counter => Counter });
choice!(TiesChoice => Ties { Batch => Batch, Spread => Spread, Auto => Auto });
choice!(OrderChoice => DateOrder { Dmy => DayFirst, Mdy => MonthFirst });
choice!(DirectionChoice => Direction { In => In, Out => Out });
choice!(MarkChoice => DecimalMark { Point => Point, Comma => Comma });

/// How to read files, and which part of them.
#[derive(Args, Debug, Default)]
#[command(next_help_heading = "Reading")]
pub struct ReadOptions {
    /// What the numbers are [default: detected]
    #[arg(long)]
    pub values: Option<ValuesChoice>,
    /// The unit of a series that does not give one, such as req/s, req/min, bit/s, Mbps or KiB
    #[arg(long, value_name = "UNIT")]
    value_unit: Option<String>,
    /// The series to read, by name, by words that its name contains, or `all`; several are added
    #[arg(long, value_name = "NAME")]
    series: Vec<String>,
    /// The interval of counts: of a bare column (1s by default), and of any that the command makes
    #[arg(long, value_name = "DURATION", value_parser = units::positive_duration)]
    pub bin: Option<f64>,
    /// Read a text log by this regular expression: its groups (?<time>...) or (?<end>...), (?<duration>...) and (?<size>...) are a request's fields
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true)]
    pattern: Option<String>,
    /// Keep the rows of a table where COLUMN=VALUE, or COLUMN!=VALUE; may be repeated
    #[arg(long = "where", value_name = "CONDITION")]
    conditions: Vec<String>,
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The column of times or gaps, by name or by number from 1; or a date's and a time of day's, as date,time
    #[arg(long, value_name = "COLUMN")]
    time_column: Option<String>,
    /// The column of sizes, or `none`
    #[arg(long, value_name = "COLUMN")]
    size_column: Option<String>,
    /// The column of counts
    #[arg(long, value_name = "COLUMN")]
    count_column: Option<String>,
    /// What the sizes are counted in: bytes or tokens [default: by the column's name]
    #[arg(long, value_name = "UNIT", value_parser = units::size_unit)]
    size_unit: Option<SizeUnit>,
    /// The column of the time for which each arrival held a server, or `none`
    #[arg(long, value_name = "COLUMN")]
    duration_column: Option<String>,
    /// The unit of those durations: ns, us, ms, s, min, h or days
    #[arg(long, value_name = "UNIT", value_parser = units::time_unit)]
    duration_unit: Option<TimeUnit>,
    /// The unit of numeric times: ns, us, ms, s, min, h or days
    #[arg(long, value_name = "UNIT", value_parser = units::time_unit)]
    time_unit: Option<TimeUnit>,
    /// The zone of dates that give no offset, such as Europe/Paris [default: UTC]
    #[arg(long, value_name = "NAME")]
    time_zone: Option<String>,
    /// How to read 01/02/2024
    #[arg(long, value_name = "ORDER")]
    date_order: Option<OrderChoice>,
    /// The decimal mark, where 1,234 could be either
    #[arg(long, value_name = "MARK")]
    decimal: Option<MarkChoice>,
    /// Keep traffic from here on: a time after the first arrival, a date, or an epoch value
    #[arg(long, value_name = "WHEN", value_parser = units::moment)]
    pub from: Option<Moment>,
    /// Keep traffic before this
    #[arg(long, value_name = "WHEN", value_parser = units::moment)]
    pub until: Option<Moment>,
    /// Keep arrivals that share a stamp together, spread them within their clock tick, or spread them if the tick explains them [default: auto for queues and fits, else batch]
    #[arg(long)]
    ties: Option<TiesChoice>,
    /// Leave out lines that cannot be read, and count them
    #[arg(long)]
    skip_bad_lines: bool,
    /// Keep one protocol of a capture: tcp, udp, icmp, sctp, ipv4, ipv6 or a number
    #[arg(long)]
    protocol: Option<String>,
    /// Keep packets from or to this address
    #[arg(long, value_name = "ADDRESS")]
    host: Option<IpAddr>,
    /// Keep packets from these IP addresses, prefixes or MAC addresses, with commas between them
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',')]
    source: Vec<Address>,
    /// Keep packets to these IP addresses, prefixes or MAC addresses
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',')]
    destination: Vec<Address>,
    /// Keep packets that the capture records as received, or as sent
    #[arg(long)]
    direction: Option<DirectionChoice>,
    /// Keep packets from or to this port
    #[arg(long)]
    port: Option<u16>,
    /// Keep one interface: of a pcapng file by name or by number from 0, of `tcpdump -i any` by its number in `ip link`
    #[arg(long)]
    interface: Option<String>,
    /// Cut offloaded frames (TSO, GRO) to this MTU, as the wire carries them
    #[arg(long, value_name = "BYTES")]
    mtu: Option<u32>,
    /// Add to each packet: `ethernet` for padding, FCS, preamble and gap, or a number of bytes
    #[arg(long, value_name = "ethernet|BYTES", value_parser = units::overhead)]
    overhead: Option<Overhead>,
}

impl ReadOptions {
    pub(crate) fn changes_sizes(&self) -> bool {
        self.mtu.is_some() || self.overhead.is_some()
    }

    pub(crate) fn picks_rows(&self) -> bool {
        self.pattern.is_some() || self.sheet.is_some() || !self.conditions.is_empty()
    }

    /// For commands that give the need of each direction.
    pub fn sizing_reader(&self) -> Result<Reader> {
        Ok(self.modelling_reader()?.by_direction(true))
    }

    /// For queues and fits, which a coarse clock or a stray stamp would mislead.
    pub fn modelling_reader(&self) -> Result<Reader> {
        Ok(self.reader()?.ties(self.ties.map_or(Ties::Auto, Ties::from)).without_stragglers(true))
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
            filter = filter.direction(direction.into());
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
            .values(self.values.map(Values::from))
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
            .date_order(self.date_order.map(DateOrder::from))
            .decimal(self.decimal.map(DecimalMark::from))
            .from(self.from)
            .until(self.until)
            .ties(self.ties.map(Ties::from))
            .skip_bad_lines(self.skip_bad_lines)
            .mtu(self.mtu)
            .overhead(self.overhead)
            .filter(filter))
    }
}

/// One or more files that form a trace.
#[derive(Args, Debug)]
pub struct Traces {
    /// A capture, log or table; several are read as one trace, and `-` is standard input
    #[arg(value_name = "TRACE", required = true)]
    pub paths: Vec<PathBuf>,
}

/// A trace, or a model file.
#[derive(Args, Debug)]
pub struct Subjects {
    /// A model file, or a capture, log or table; several are read as one trace, and `-` is standard input
    #[arg(value_name = "TRACE|MODEL", required = true)]
    pub paths: Vec<PathBuf>,
}
