//! The command line, and the options that several commands share.

use std::net::IpAddr;
use std::path::PathBuf;

use clap::{Args, Parser, ValueEnum};
use queuesim::{Buffer, Mbps, Queue, Service, Target};
use traces::{DateOrder, DecimalMark, Filter, Moment, Reader, Ties, TimeUnit, Values};

use crate::commands::Command;
use crate::context::Stream;
use crate::failure::Result;
use crate::{Context, units};

/// Turns measured traffic into small Markov models that predict loss and delay, and sizes links, buffers and
/// server pools with them.
#[derive(Parser)]
#[command(
    name = "traffic",
    version,
    max_term_width = 110,
    after_help = "Example:\n  traffic report uplink.pcapng -o report.html\n  traffic report --demo"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object, with times in seconds
    #[arg(long, global = true, help_heading = "General")]
    pub json: bool,
    /// Threads to use; results do not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), help_heading = "General")]
    pub threads: Option<u16>,
    /// Seed of all random draws
    #[arg(long, global = true, value_name = "N", default_value_t = 1, help_heading = "General")]
    pub seed: u64,
}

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

choice!(ValuesChoice => Values { Times => Times, Gaps => Gaps, Counts => Counts });
choice!(TiesChoice => Ties { Batch => Batch, Spread => Spread });
choice!(OrderChoice => DateOrder { Dmy => DayFirst, Mdy => MonthFirst });
choice!(MarkChoice => DecimalMark { Point => Point, Comma => Comma });
choice!(ServiceChoice => Service { Deterministic => Deterministic, Exponential => Exponential, Size => Size });

#[derive(Args, Debug, Default)]
#[command(next_help_heading = "Reading")]
pub struct ReadOptions {
    /// What the numbers are [default: detected]
    #[arg(long)]
    pub values: Option<ValuesChoice>,
    /// The interval of counts: of a bare column (1s by default), and of any that the command makes
    #[arg(long, value_name = "DURATION", value_parser = units::positive_duration)]
    pub bin: Option<f64>,
    /// The column of times or gaps, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    time_column: Option<String>,
    /// The column of sizes, or `none`
    #[arg(long, value_name = "COLUMN")]
    size_column: Option<String>,
    /// The column of counts
    #[arg(long, value_name = "COLUMN")]
    count_column: Option<String>,
    /// The unit of numeric times: ns, us, ms, s, min, h or days
    #[arg(long, value_name = "UNIT", value_parser = units::time_unit)]
    time_unit: Option<TimeUnit>,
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
    /// Keep arrivals that share a stamp together, or spread them within their clock tick [default: batch]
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
    /// Keep packets from or to this port
    #[arg(long)]
    port: Option<u16>,
    /// Keep one interface of a pcapng file, by name or by number from 0
    #[arg(long)]
    interface: Option<String>,
}

impl ReadOptions {
    pub fn reader(&self, context: &Context) -> Result<Reader> {
        let mut filter = self.protocol.iter().try_fold(Filter::default(), |filter, name| filter.protocol(name))?;
        filter = self.host.into_iter().fold(filter, Filter::host);
        filter = self.port.into_iter().fold(filter, Filter::port);
        filter = self.interface.as_deref().into_iter().fold(filter, Filter::interface);
        Ok(Reader::new()
            .values(self.values.map(Values::from))
            .bin(self.bin)
            .time_column(self.time_column.clone())
            .size_column(self.size_column.clone())
            .count_column(self.count_column.clone())
            .time_unit(self.time_unit)
            .date_order(self.date_order.map(DateOrder::from))
            .decimal(self.decimal.map(DecimalMark::from))
            .from(self.from)
            .until(self.until)
            .ties(self.ties.map(Ties::from))
            .skip_bad_lines(self.skip_bad_lines)
            .seed(context.seed(Stream::Reading))
            .filter(filter))
    }
}

/// What-if changes to the traffic.
#[derive(Args, Debug, Default)]
#[command(next_help_heading = "What if")]
pub struct WhatIf {
    /// Speed the traffic up by this factor
    #[arg(long, value_name = "FACTOR", value_parser = units::positive)]
    pub scale: Option<f64>,
    /// Superpose this many independent copies of a model
    #[arg(long, value_name = "N", value_parser = units::count)]
    pub sources: Option<u64>,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Queue")]
pub struct QueueOptions {
    /// The share of time for which the traffic would keep the servers busy
    #[arg(long, group = "pace", value_name = "LOAD", value_delimiter = ',', value_parser = units::positive_share, visible_alias = "load", alias = "utilisation")]
    utilization: Vec<f64>,
    /// The mean service time, such as 2.5ms
    #[arg(long, group = "pace", value_name = "DURATION", value_delimiter = ',', value_parser = units::positive_duration)]
    service_time: Vec<f64>,
    /// The rate of a link, such as 100Mbps; it implies --service size
    #[arg(long, group = "pace", value_name = "RATE", value_delimiter = ',', value_parser = units::link_rate)]
    link_rate: Vec<f64>,
    /// Places, with those in service, or bytes such as 64kB [default: unbounded]
    #[arg(long, value_delimiter = ',', value_parser = units::buffer)]
    pub buffer: Vec<Buffer>,
    /// Servers that share one line [default: 1]
    #[arg(long, value_name = "N", value_parser = units::count)]
    pub servers: Option<u64>,
    /// How service times vary [default: deterministic]
    #[arg(long)]
    pub service: Option<ServiceChoice>,
    /// The most arrivals that a simulation may use
    #[arg(long, value_name = "ARRIVALS", default_value = "1e8", value_parser = units::count)]
    budget: u64,
    /// The relative half-width of the 95% intervals at which a simulation stops
    #[arg(long, value_name = "SHARE", default_value = "0.02", value_parser = units::share)]
    precision: f64,
}

impl QueueOptions {
    pub fn has_pace(&self) -> bool {
        self.paces().next().is_some()
    }

    fn paces(&self) -> impl Iterator<Item = Queue> {
        let links = self.link_rate.iter().map(|bits| Queue::link(Mbps(bits / 1e6)));
        self.utilization
            .iter()
            .copied()
            .map(Queue::utilization)
            .chain(self.service_time.iter().copied().map(Queue::service_time))
            .chain(links)
    }

    /// Every pace with every buffer. Without a pace the queue has an arbitrary one, for sizing to replace.
    pub fn queues(&self, context: &Context) -> Vec<(Queue, Buffer)> {
        let buffers = if self.buffer.is_empty() { &[Buffer::Unbounded][..] } else { &self.buffer };
        let complete = |queue: Queue| {
            let queue = self.service.map_or(queue, |service| queue.service(service.into()));
            queue
                .servers(self.servers.unwrap_or(1) as usize)
                .seed(context.seed(Stream::Sampling))
                .budget(self.budget)
                .precision(self.precision)
        };
        let paces = self.paces().chain((!self.has_pace()).then(|| Queue::utilization(0.5))).map(complete);
        paces.flat_map(|queue| buffers.iter().map(move |&buffer| (queue.room(buffer), buffer))).collect()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Unknown {
    /// The least link rate, or the longest service time
    #[value(alias = "link-rate", alias = "service-time")]
    Rate,
    /// The fewest places
    Buffer,
    /// The fewest servers
    Servers,
    /// The most copies of a model that can be admitted
    Sources,
}

#[derive(Args, Debug)]
#[command(next_help_heading = "Target")]
pub struct TargetOptions {
    /// The highest share of arrivals lost, such as 1e-3
    #[arg(long, value_name = "SHARE", value_parser = units::share)]
    pub loss: Option<f64>,
    /// The highest 99th percentile of the wait, such as 20ms
    #[arg(long, value_name = "DURATION", value_parser = units::duration)]
    pub wait_p99: Option<f64>,
    /// What to size [default: the first of rate, buffer, servers and sources that is not given]
    #[arg(long, value_name = "WHAT")]
    pub find: Option<Unknown>,
}

impl TargetOptions {
    pub fn target(&self) -> Result<Option<Target>> {
        Ok((self.loss.is_some() || self.wait_p99.is_some())
            .then(|| Target::new(self.loss, self.wait_p99))
            .transpose()?)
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
