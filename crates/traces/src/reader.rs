use jiff::tz::TimeZone;
use traffic_core::{Seed, SizeUnit, optional_setters, words};

use crate::error::quoted;
use crate::{DateOrder, DecimalMark, Dscp, Error, Filter, Moment, Overhead, Result, Ties, TimeUnit, Values};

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
    pub(crate) dscp: Option<Dscp>,
    pub(crate) mtu: Option<u32>,
    pub(crate) overhead: Option<Overhead>,
    pub(crate) without_stragglers: bool,
    pub(crate) by_direction: bool,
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
        /// Splits a capture into classes.
        dscp: Dscp,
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

    pub(crate) fn zone(&self) -> Result<Option<TimeZone>> {
        let named = |name: &str| {
            TimeZone::get(name).map_err(|_| {
                Error::new("unknown_time_zone", words!("there is no time zone {name}", name = quoted(name)))
                    .with_help("give `time-zone` a place such as Europe/Paris or America/New_York, or UTC")
            })
        };
        self.time_zone.as_deref().map(named).transpose()
    }
}
