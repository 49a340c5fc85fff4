/// What a column of numbers holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Values {
    /// Time stamps of arrivals.
    Times,
    /// Gaps between arrivals: n gaps are n + 1 arrivals, the first at 0.
    Gaps,
    /// Arrivals per interval.
    Counts,
    /// Bytes per interval, with no count.
    Bytes,
    /// Arrivals or bytes per second, or per the time that their unit gives.
    Rates,
    /// Arrivals or bytes since some start. It may restart from 0, or wrap at 32 bits.
    Counter,
}

impl Values {
    pub(crate) fn is_series(self) -> bool {
        !matches!(self, Self::Times | Self::Gaps)
    }
}

/// The unit of numeric times.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeUnit {
    /// Days, as in a spreadsheet's serial dates.
    Days,
    /// Hours.
    Hours,
    /// Minutes.
    Minutes,
    /// Seconds.
    Seconds,
    /// Milliseconds.
    Milliseconds,
    /// Microseconds.
    Microseconds,
    /// Nanoseconds.
    Nanoseconds,
    /// Windows' ticks of 100 ns. Stamps that large are taken to count from 1601.
    Ticks,
}

impl TimeUnit {
    pub(crate) const TICKS_BEFORE_1970: u64 = 116_444_736_000_000_000;

    /// The unit with this name or symbol, in lower case.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "d" | "day" | "days" => Self::Days,
            "h" | "hour" | "hours" => Self::Hours,
            "min" | "minute" | "minutes" => Self::Minutes,
            "s" | "sec" | "secs" | "second" | "seconds" => Self::Seconds,
            "ms" | "msec" | "millis" | "millisecond" | "milliseconds" => Self::Milliseconds,
            "us" | "µs" | "μs" | "usec" | "micros" | "microsecond" | "microseconds" => Self::Microseconds,
            "ns" | "nsec" | "nano" | "nanos" | "nanosecond" | "nanoseconds" => Self::Nanoseconds,
            "ticks" | "filetime" => Self::Ticks,
            _ => return None,
        })
    }

    pub(crate) fn plural(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// The unit in seconds.
    pub fn seconds(self) -> f64 {
        let (factor, exponent) = self.nanos();
        factor as f64 * 10f64.powi(exponent) / 1e9
    }

    /// The unit in nanoseconds, as a factor and a power of ten.
    pub(crate) fn nanos(self) -> (u64, i32) {
        match self {
            Self::Days => (864, 11),
            Self::Hours => (36, 11),
            Self::Minutes => (6, 10),
            Self::Seconds => (1, 9),
            Self::Milliseconds => (1, 6),
            Self::Microseconds => (1, 3),
            Self::Nanoseconds => (1, 0),
            Self::Ticks => (1, 2),
        }
    }

    /// The unit in which this value is a date from 1980 to 2100, if there is one.
    pub(crate) fn of_epoch(value: f64) -> Option<Self> {
        let units = [Self::Seconds, Self::Milliseconds, Self::Microseconds, Self::Nanoseconds];
        let is_date = |unit: Self, value: f64| (3.2e8..4.1e9).contains(&(value * unit.seconds()));
        let in_ticks = is_date(Self::Ticks, value - Self::TICKS_BEFORE_1970 as f64).then_some(Self::Ticks);
        units.into_iter().find(|&unit| is_date(unit, value)).or(in_ticks)
    }
}

/// What to do with arrivals that share a time stamp.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Ties {
    /// Keep them together, as stamped. This invents nothing, but a queue of them can do better or worse than the real one.
    #[default]
    Batch,
    /// Place every arrival at random within its clock tick.
    Spread,
    /// Spread them if the clock is coarse and its tick explains the ties; otherwise keep them together.
    Auto,
}

/// How to read a date such as 01/02/2024.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// 1 February.
    DayFirst,
    /// January 2.
    MonthFirst,
}

/// The character before the fraction of a number. The other one groups thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}
