use jiff::tz::TimeZone;
use traffic_core::message::{Words, sentences};
use traffic_core::{CountSeries, Message, Seed, SizeUnit, Trace, optional_setters, words};

use crate::capture::Split;
use crate::collect::Collector;
use crate::error::quoted;
use crate::held::Held;
use crate::input::Content;
use crate::overhead::Framed;
use crate::rows::{Account, Contents, Meaning, Sink};
use crate::{
    Columns, DateOrder, DecimalMark, Error, Evidence, Filter, Input, Moment, Overhead, Result, Ties, TimeUnit, Values,
    cache, capture, text,
};

/// Measured traffic, in the form that the file had.
#[derive(Debug, Clone, PartialEq)]
pub enum Traffic {
    /// Single arrivals.
    Arrivals(Trace),
    /// Arrivals per interval.
    Counts(CountSeries),
}

impl Traffic {
    /// The number of arrivals.
    pub fn arrivals(&self) -> u64 {
        match self {
            Self::Arrivals(trace) => trace.arrivals() as u64,
            Self::Counts(series) => series.arrivals(),
        }
    }

    /// The seconds covered.
    pub fn duration(&self) -> f64 {
        match self {
            Self::Arrivals(trace) => trace.duration(),
            Self::Counts(series) => series.duration(),
        }
    }

    /// Arrivals per second.
    pub fn rate(&self) -> f64 {
        match self {
            Self::Arrivals(trace) => trace.rate(),
            Self::Counts(series) => series.rate(),
        }
    }

    /// The sum of the sizes, if measured.
    pub fn total_size(&self) -> Option<u64> {
        match self {
            Self::Arrivals(trace) => trace.total_size(),
            Self::Counts(series) => series.total_size(),
        }
    }

    /// What the sizes are counted in.
    pub fn size_unit(&self) -> SizeUnit {
        match self {
            Self::Arrivals(trace) => trace.size_unit(),
            Self::Counts(series) => series.size_unit(),
        }
    }

    /// The first stamp, in nanoseconds.
    pub fn start_nanos(&self) -> i64 {
        match self {
            Self::Arrivals(trace) => trace.start_nanos(),
            Self::Counts(series) => series.start_nanos(),
        }
    }

    /// Counts per bin of `bin` seconds. For counts, that must be a whole multiple of their interval.
    pub fn counts(&self, bin: f64) -> traffic_core::Result<CountSeries> {
        match self {
            Self::Arrivals(trace) => trace.counts(bin),
            Self::Counts(series) => series.rebinned(bin),
        }
    }
}

/// Traffic, with how it was read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Reading {
    /// The traffic.
    pub traffic: Traffic,
    /// One line on the format and the columns used.
    pub description: String,
    /// Why each column of a table was taken for what it was.
    pub evidence: Vec<Evidence>,
    /// What was odd, and what was done about it.
    pub warnings: Vec<String>,
    /// The same warnings, each with its code and its facts.
    pub doubts: Vec<Message>,
    /// The tick of the clock in seconds, if two stamps differ.
    pub resolution: Option<f64>,
    /// Whether the tick is so long that many arrivals share one.
    pub coarse_clock: bool,
    /// Whether the traffic is packets from a capture.
    pub is_capture: bool,
    /// The start of the window that was asked for.
    pub from: Option<Moment>,
    /// Which bytes the sizes cover, and so which a link's rate counts.
    pub bytes_counted: String,
    #[doc(hidden)]
    pub bytes_counted_words: Words,
    /// Each direction by itself, if a capture holds two and [`Reader::by_direction`] asks for them.
    pub directions: Vec<OneWay>,
    /// Whether [`Reader::without_stragglers`] makes a difference.
    pub has_stragglers: bool,
}

/// One of the two directions of a link.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct OneWay {
    /// Such as "from 192.0.2.1" or "inbound".
    pub name: String,
    /// The command line's option that keeps it. Here, "to" also has the broadcasts that the option leaves out.
    pub option: String,
    #[doc(hidden)]
    pub setting: Words,
    /// Its traffic.
    pub reading: Reading,
}

impl Reading {
    fn warn(&mut self, doubt: Message) {
        self.warnings.push(doubt.to_string());
        self.doubts.push(doubt);
    }

    /// The arrivals; an error if the file held only counts.
    pub fn into_trace(self) -> Result<Trace> {
        match self.traffic {
            Traffic::Arrivals(trace) => Ok(trace),
            Traffic::Counts(_) => {
                Err(Error::new("counts_not_arrivals", "the file holds counts per interval, not single arrivals")
                    .with_help("use Reader::read, and CountSeries::to_trace if arrivals are needed"))
            }
        }
    }
}

/// Options for reading. Whatever is not set is found from the content.
#[derive(Debug, Clone, Default)]
pub struct Reader {
    pub(crate) values: Option<Values>,
    pub(crate) time_column: Option<String>,
    pub(crate) size_column: Option<String>,
    pub(crate) count_column: Option<String>,
    pub(crate) duration_column: Option<String>,
    pub(crate) duration_unit: Option<TimeUnit>,
    pub(crate) size_unit: Option<SizeUnit>,
    pub(crate) time_unit: Option<TimeUnit>,
    pub(crate) time_zone: Option<String>,
    pub(crate) value_unit: Option<String>,
    pub(crate) series: Vec<String>,
    pub(crate) pattern: Option<String>,
    pub(crate) conditions: Vec<String>,
    pub(crate) sheet: Option<String>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) decimal: Option<DecimalMark>,
    pub(crate) bin: Option<f64>,
    pub(crate) from: Option<Moment>,
    pub(crate) until: Option<Moment>,
    pub(crate) ties: Option<Ties>,
    pub(crate) seed: Seed,
    pub(crate) skip_bad_lines: bool,
    pub(crate) filter: Filter,
    pub(crate) mtu: Option<u32>,
    pub(crate) overhead: Option<Overhead>,
    pub(crate) without_stragglers: bool,
    by_direction: bool,
}

impl Reader {
    /// A reader with no option set.
    pub fn new() -> Self {
        Self::default()
    }

    optional_setters! {
        /// What the numbers are.
        values: Values,
        /// Reads a text log by this regular expression. Each match is an arrival, and its groups `time` (or `end`),
        /// `duration` and `size` are the fields. With `\n` in it, a match takes several lines.
        pattern: String,
        /// The sheet of a workbook.
        sheet: String,
        /// The column of times or gaps, by name or by number from 1; or a day's and a time of day's, as `date,time`.
        time_column: String,
        /// The column of sizes, by name or by number from 1; `none` for no sizes.
        size_column: String,
        /// The column of counts, by name or by number from 1.
        count_column: String,
        /// The column of durations, by name or by number from 1; `none` for no durations.
        duration_column: String,
        /// The unit of the durations.
        duration_unit: TimeUnit,
        /// What the sizes in a table are counted in.
        size_unit: SizeUnit,
        /// The unit of numeric times.
        time_unit: TimeUnit,
        /// The zone of dates that give no offset, such as `Europe/Paris`; UTC by default.
        time_zone: String,
        /// The unit of a series' values, such as `req/s`, `Mbps` or `KiB`.
        value_unit: String,
        /// How to read 01/02/2024.
        date_order: DateOrder,
        /// How to read 1,234 and 1.234.
        decimal: DecimalMark,
        /// The interval, in seconds, of a bare column of counts; 1 by default.
        bin: f64,
        /// Keeps only traffic from this moment on.
        from: Moment,
        /// Keeps only traffic before this moment.
        until: Moment,
        /// What to do with arrivals that share a stamp.
        ties: Ties,
        /// Cuts the frames of a capture whose IP packets have more bytes than this, as the wire carries them.
        mtu: u32,
        /// What to add to the size of each packet.
        overhead: Overhead,
    }

    /// Picks series of a table: by name, by words that their names contain, by column number, or `all`. Those of
    /// several calls are added.
    #[must_use]
    pub fn series(mut self, name: &str) -> Self {
        self.series.push(name.to_owned());
        self
    }

    /// Keeps only the rows of a table where `COLUMN=VALUE`, or `COLUMN!=VALUE`. A row must meet the conditions of all
    /// calls, but several values for one column are alternatives.
    #[must_use]
    pub fn condition(mut self, condition: &str) -> Self {
        self.conditions.push(condition.to_owned());
        self
    }

    /// The seed for spreading ties.
    #[must_use]
    pub fn seed(mut self, seed: Seed) -> Self {
        self.seed = seed;
        self
    }

    /// Leaves out lines that cannot be read, and counts them in a warning.
    #[must_use]
    pub fn skip_bad_lines(mut self, skip: bool) -> Self {
        self.skip_bad_lines = skip;
        self
    }

    /// Keeps only the packets of a capture that pass.
    #[must_use]
    pub fn filter(mut self, filter: Filter) -> Self {
        self.filter = filter;
        self
    }

    /// Where a capture holds two clear directions, also reads each by itself. That takes twice the memory.
    #[must_use]
    pub fn by_direction(mut self, by_direction: bool) -> Self {
        self.by_direction = by_direction;
        self
    }

    /// Leaves out a few stamps at either end that lie far from the rest, as queues and fits need. A warning names them
    /// either way.
    #[must_use]
    pub fn without_stragglers(mut self, without: bool) -> Self {
        self.without_stragglers = without;
        self
    }

    /// Reads the inputs as one trace. Stamped rows are merged by time, and what two files both hold is read once. Gaps
    /// and bare counts follow one another.
    pub fn read(&self, inputs: &[Input]) -> Result<Reading> {
        let mut collector = Collector::new(self, inputs.len() > 1);
        for input in inputs {
            let account = self.scan(input, &mut collector)?;
            collector.end_file(input.name(), account);
        }
        let (split, first, has_conversations) = (collector.split(), collector.earliest(), collector.has_conversations);
        let mut reading = collector
            .finish()
            .map_err(|error| if let [input] = inputs { error.in_file(input.name()) } else { error })?;
        if let Some(split) = split {
            reading.warn(split.warning());
            if self.by_direction {
                // A direction that is silent within the window leaves one queue.
                reading.directions = self.read_directions(inputs, &split, first).unwrap_or_default();
            }
        } else if has_conversations && !self.filter.has_side() {
            reading.warn(Message::new("unclear_directions", capture::UNCLEAR));
        }
        Ok(reading)
    }

    /// Takes arrivals from memory as it would from a file: it sorts them, leaves out strays, cuts the window and
    /// settles ties. Stamps and durations are nanoseconds.
    pub fn take(&self, stamps: Vec<i64>, sizes: Option<Vec<u32>>, durations: Option<Vec<u64>>) -> Result<Reading> {
        for (what, length) in [("sizes", sizes.as_ref().map(Vec::len)), ("durations", durations.as_ref().map(Vec::len))]
        {
            if let Some(length) = length.filter(|&length| length != stamps.len()) {
                return Err(Error::new(
                    "unequal_lengths",
                    words!("there are {times} times but {length} {what}", times = stamps.len(), length, what),
                ));
            }
        }
        if stamps.is_empty() || stamps.len() > traffic_core::MAX_ARRIVALS {
            return Err(Error::new(
                "bad_length",
                words!("there are {times} times; a trace has 1 to 10⁹", times = stamps.len()),
            ));
        }
        let size_unit = self.size_unit.unwrap_or_default();
        let columns =
            Columns { sized: sizes.is_some(), size_unit, durations: durations.is_some(), ..Columns::default() };
        let mut collector = Collector::new(self, false);
        let held = Held::new(stamps, sizes.unwrap_or_default(), durations.unwrap_or_default());
        collector.adopt(held, Contents { meaning: Meaning::Stamps, columns });
        collector.end_file("", Account { description: "arrivals in memory".to_owned(), ..Account::default() });
        collector.finish()
    }

    /// The window of each is that of the whole, whose first stamp is `first`.
    fn read_directions(&self, inputs: &[Input], split: &Split, first: i64) -> Result<Vec<OneWay>> {
        let [from, until] = [self.from, self.until].map(|end| end.map(|end| Moment::Stamp(end.resolve(first))));
        let read = |is_outward: bool| {
            let filter = self.filter.clone().side(split.clone(), is_outward);
            let reading = Self { filter, from, until, by_direction: false, ..self.clone() }.read(inputs)?;
            let setting = split.setting(is_outward);
            // The released field promises the flag itself.
            let option = setting.spelled(|name, value| format!("--{name} {}", value.unwrap_or_default()));
            Ok(OneWay { name: split.name(is_outward), option, setting, reading })
        };
        [true, false].into_iter().map(read).collect()
    }

    /// Reads a bare column of any real numbers, with the warnings; `None` if the input is something else.
    ///
    /// The column must be declared as [`Values::Counts`], or be unlike both times and gaps.
    pub fn read_series(&self, input: &Input) -> Result<Option<(Vec<f64>, Vec<String>)>> {
        Ok(self.read_series_with_doubts(input)?.map(|(values, doubts)| (values, sentences(&doubts))))
    }

    #[doc(hidden)]
    pub fn read_series_with_doubts(&self, input: &Input) -> Result<Option<(Vec<f64>, Vec<Message>)>> {
        let read = || match input.open()?.0 {
            Content::Text(_) => text::bare_series(&text::table_of(input, self)?, self),
            _ => Ok(None),
        };
        read().map_err(|error| error.in_file(input.name()))
    }

    pub(crate) fn zone(&self) -> Result<Option<TimeZone>> {
        let named = |name: &str| {
            TimeZone::get(name).map_err(|_| {
                Error::new("unknown_time_zone", words!("there is no time zone {name}", name = quoted(name)))
                    .with_help("give `time-zone` a place such as Europe/Paris or America/New_York, or UTC")
            })
        };
        self.time_zone.as_deref().map(named).transpose()
    }

    fn misplaced_option(&self, content: Content) -> Option<&'static str> {
        let is_table = matches!(content, Content::Text(_) | Content::Parquet | Content::Workbook);
        let options = [
            ("pattern", self.pattern.is_some() && !matches!(content, Content::Text(_))),
            ("sheet", self.sheet.is_some() && content != Content::Workbook),
            ("where", !self.conditions.is_empty() && !is_table),
        ];
        options.into_iter().find(|option| option.1).map(|option| option.0)
    }

    pub(crate) fn scan(&self, input: &Input, sink: &mut impl Sink) -> Result<Account> {
        let mut scan = || match input.open()? {
            (content, _) if let Some(option) = self.misplaced_option(content) => Err(Error::new(
                "setting_does_not_apply",
                words!("{option} does not apply to this kind of file", option = Words::setting(option, None)),
            )
            .with_help("leave it out")),
            (Content::Pcap, bytes) => capture::pcap::scan(bytes, self, sink),
            (Content::Pcapng, bytes) => capture::pcapng::scan(bytes, self, sink),
            (content, _)
                if self.filter != Filter::default()
                    && (content == Content::Cache || !self.filter.needs_only_addresses()) =>
            {
                Err(Filter::needs_a_capture())
            }
            _ if self.mtu.is_some() => {
                Err(Error::new("not_a_capture", "this is not a capture, so it has no headers to cut frames by")
                    .with_help("leave out `mtu`, or give the capture itself"))
            }
            (content, bytes) => {
                let mut framed = Framed::new(sink, self.overhead);
                let account = match content {
                    Content::Cache => cache::scan(bytes, &mut framed)?,
                    Content::Parquet => text::scan(&parquet_table(input)?, self, &mut framed)?,
                    Content::Workbook => text::scan(&workbook_table(input, self.sheet.as_deref())?, self, &mut framed)?,
                    _ => text::scan(&text::table_of(input, self)?, self, &mut framed)?,
                };
                framed.finish(account)
            }
        };
        scan().map_err(|error| error.in_file(input.name()))
    }
}

#[cfg(feature = "parquet")]
use text::parquet::table as parquet_table;

#[cfg(not(feature = "parquet"))]
fn parquet_table(_: &Input) -> Result<text::Table> {
    Err(Error::new("not_in_this_build", "this is a Parquet file, and this build does not read those")
        .with_help("turn on the crate's feature \"parquet\""))
}

#[cfg(feature = "workbooks")]
use text::workbook::table as workbook_table;

#[cfg(not(feature = "workbooks"))]
fn workbook_table(_: &Input, _: Option<&str>) -> Result<text::Table> {
    Err(Error::new("not_in_this_build", "this is a zip archive or a workbook, and this build does not read those")
        .with_help("save the sheet as CSV, or turn on the crate's feature \"workbooks\""))
}
