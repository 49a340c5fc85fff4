//! From inputs to a reading: each goes to the reader of its format.

use traffic_core::message::{Words, sentences};
use traffic_core::{Message, words};

use crate::capture::Split;
use crate::collect::Collector;
use crate::held::Held;
use crate::input::Content;
use crate::overhead::Framed;
use crate::reader::Reader;
use crate::reading::{OneWay, Reading};
use crate::rows::{Account, Contents, Meaning, Sink};
use crate::unpack::Bytes;
use crate::{Columns, Dscp, Error, Filter, Input, Moment, Result, Traffic, cache, capture, text};

impl Reader {
    /// Reads the inputs as one trace. Stamped rows are merged by time, and what two files both hold is read once. Gaps
    /// and bare counts follow one another.
    pub fn read(&self, inputs: &[Input]) -> Result<Reading> {
        self.read_by(inputs, |input, collector| self.scan(input, collector))
    }

    /// `scan` hands on the rows of each input in turn.
    pub(crate) fn read_by(
        &self,
        inputs: &[Input],
        mut scan: impl FnMut(&Input, &mut Collector) -> Result<Account>,
    ) -> Result<Reading> {
        let mut collector = Collector::new(self, inputs.len() > 1);
        for input in inputs {
            let account = scan(input, &mut collector).map_err(|error| error.in_file(input.name()))?;
            collector.end_file(input.name(), account);
        }
        let (split, first, has_conversations) = (collector.split(), collector.earliest(), collector.has_conversations);
        let mut reading = collector
            .finish()
            .map_err(|error| if let [input] = inputs { error.in_file(input.name()) } else { error })?;
        let dscp;
        (reading, dscp) = self.in_classes(reading)?;
        if let Some(split) = split {
            reading.warn(split.warning());
            if self.by_direction {
                // A direction that is silent within the window leaves one queue.
                reading.directions =
                    Self { dscp, ..self.clone() }.read_directions(inputs, &split, first).unwrap_or_default();
            }
        } else if has_conversations && !self.filter.has_side() {
            reading.warn(Message::new("unclear_directions", capture::UNCLEAR));
        }
        Ok(reading)
    }

    /// If classes were asked for, with the list that each direction must share.
    fn in_classes(&self, mut reading: Reading) -> Result<(Reading, Option<Dscp>)> {
        let Some(wanted) = &self.dscp else { return Ok((reading, None)) };
        let Traffic::Arrivals(trace) = reading.traffic else { return Err(no_headers()) };
        let dscp = wanted.settled(trace.classes().unwrap_or(&[]));
        let (trace, doubts) = dscp.applied(trace)?;
        reading.traffic = Traffic::Arrivals(trace);
        doubts.into_iter().for_each(|doubt| reading.warn(doubt));
        Ok((reading, Some(dscp)))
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
    /// The column must be declared as [`crate::Values::Counts`], or be unlike both times and gaps.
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

    fn misplaced_option(&self, content: Content) -> Option<&'static str> {
        let is_table = matches!(content, Content::Text(_) | Content::Parquet | Content::Workbook);
        let options = [
            ("pattern", self.pattern.is_some() && !matches!(content, Content::Text(_))),
            ("sheet", self.sheet.is_some() && content != Content::Workbook),
            ("where", !self.conditions.is_empty() && !is_table),
        ];
        options.into_iter().find(|option| option.1).map(|option| option.0)
    }

    /// Refuses the options that do not apply to what it holds.
    pub(crate) fn open(&self, input: &Input) -> Result<Opened> {
        match input.open()? {
            (content, _) if let Some(option) = self.misplaced_option(content) => Err(Error::new(
                "setting_does_not_apply",
                words!("{option} does not apply to this kind of file", option = Words::setting(option, None)),
            )
            .with_help("leave it out")),
            (Content::Pcap, bytes) => Ok(Opened::Pcap(bytes)),
            (Content::Pcapng, bytes) => Ok(Opened::Pcapng(bytes)),
            (content, _)
                if self.filter != Filter::default()
                    && (content == Content::Cache || !self.filter.needs_only_addresses()) =>
            {
                Err(Filter::needs_a_capture())
            }
            _ if self.dscp.is_some() => Err(no_headers()),
            _ if self.mtu.is_some() => {
                Err(Error::new("not_a_capture", "this is not a capture, so it has no headers to cut frames by")
                    .with_help("leave out `mtu`, or give the capture itself"))
            }
            (Content::Cache, bytes) => Ok(Opened::Cache(bytes)),
            (Content::Parquet, _) => parquet_table(input).map(Opened::Table),
            (Content::Workbook, _) => workbook_table(input, self.sheet.as_deref()).map(Opened::Table),
            (Content::Text(_), _) => text::table_of(input, self).map(Opened::Table),
        }
    }

    pub(crate) fn scan(&self, input: &Input, sink: &mut impl Sink) -> Result<Account> {
        self.open(input).and_then(|opened| self.scan_opened(opened, sink)).map_err(|error| error.in_file(input.name()))
    }

    pub(crate) fn scan_opened(&self, opened: Opened, sink: &mut impl Sink) -> Result<Account> {
        match opened {
            Opened::Pcap(bytes) => capture::pcap::scan(bytes, self, sink),
            Opened::Pcapng(bytes) => capture::pcapng::scan(bytes, self, sink),
            Opened::Cache(bytes) => self.framed(sink, |framed| cache::scan(bytes, framed)),
            Opened::Table(table) => self.framed(sink, |framed| text::scan(&table, self, framed)),
        }
    }

    /// Adds the overhead to what is not a capture.
    pub(crate) fn framed<S: Sink>(
        &self,
        sink: &mut S,
        scan: impl FnOnce(&mut Framed<S>) -> Result<Account>,
    ) -> Result<Account> {
        let mut framed = Framed::new(sink, self.overhead);
        let account = scan(&mut framed)?;
        framed.finish(account)
    }
}

fn no_headers() -> Error {
    Error::new("not_a_capture", "`dscp` reads the headers of packets, and this is not a capture")
        .with_help("give the capture itself, or one file for each class")
}

/// An input, by what it holds.
pub(crate) enum Opened {
    Pcap(Bytes),
    Pcapng(Bytes),
    Cache(Bytes),
    Table(text::Table),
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
