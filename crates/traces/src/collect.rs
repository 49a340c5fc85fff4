//! Gathers the rows of one or more files into a trace or a count series.

use traffic_core::{MAX_ARRIVALS, MAX_SLOTS, Trace};

use crate::clock::{Clock, strays};
use crate::rows::{Account, Contents, Meaning, Row, Sink, counted};
use crate::{Error, Reader, Reading, Result, Traffic, format_stamp, intervals};

pub(crate) struct Collector<'a> {
    options: &'a Reader,
    several_files: bool,
    contents: Option<Contents>,
    times: Vec<i64>,
    sizes: Vec<u32>,
    durations: Vec<u64>,
    counts: Vec<Row>,
    file: FileState,
    /// The earliest and the latest stamp of each file, with where it stood.
    extremes: Vec<(i64, String)>,
    descriptions: Vec<String>,
    warnings: Vec<String>,
    /// What the last file's rows are numbered as.
    place: &'static str,
    is_capture: bool,
}

#[derive(Default)]
struct FileState {
    first_row: usize,
    /// Where the gaps of earlier files ended.
    origin: i64,
    skip_first: bool,
    earliest: Option<Row>,
    latest: Option<Row>,
}

impl Sink for Collector<'_> {
    fn begin(&mut self, contents: Contents) -> Result<()> {
        let shared = self.contents.get_or_insert(contents);
        if std::mem::discriminant(&shared.meaning) != std::mem::discriminant(&contents.meaning) {
            return Err(Error::new(
                "the files hold different things (starts, ends, gaps or counts), so they do not form one trace",
            )
            .with_help("convert them to one form first"));
        }
        let (shared, own) = (&mut shared.columns, contents.columns);
        if shared.sized != own.sized {
            (shared.sized, self.sizes) = (false, Vec::new());
            self.warnings.push("not every file has sizes, so none are used".to_owned());
        } else if shared.size_unit != own.size_unit {
            return Err(Error::new(format!(
                "some files count sizes in {}, and some in {}",
                shared.size_unit, own.size_unit
            ))
            .with_help("say which they all are with --size-unit, or pass --size-column none"));
        }
        if shared.durations != own.durations {
            (shared.durations, self.durations) = (false, Vec::new());
            self.warnings.push("not every file has durations, so none are used".to_owned());
        }
        let continues = contents.meaning == Meaning::Gaps && !self.times.is_empty();
        let origin = if continues { self.times[self.times.len() - 1] } else { 0 };
        self.file = FileState { first_row: self.times.len(), origin, skip_first: continues, ..FileState::default() };
        Ok(())
    }

    #[inline]
    fn row(&mut self, row: Row) -> Result<()> {
        let Some(Contents { columns, .. }) = self.contents.filter(|contents| contents.meaning.is_arrivals()) else {
            self.counts.push(row);
            return if self.counts.len() > MAX_SLOTS { Err(too_many(MAX_SLOTS, "intervals")) } else { Ok(()) };
        };
        if std::mem::take(&mut self.file.skip_first) {
            return Ok(());
        } else if self.times.len() == MAX_ARRIVALS {
            return Err(too_many(MAX_ARRIVALS, "arrivals"));
        }
        if self.file.earliest.is_none_or(|earliest| row.time < earliest.time) {
            self.file.earliest = Some(row);
        }
        if self.file.latest.is_none_or(|latest| row.time > latest.time) {
            self.file.latest = Some(row);
        }
        self.times.push(row.time.saturating_add(self.file.origin));
        if columns.sized {
            self.sizes.push(row.size as u32);
        }
        if columns.durations {
            self.durations.push(row.duration);
        }
        Ok(())
    }
}

/// A column that is not used stays empty.
fn reordered<T: Copy>(column: &[T], order: &[(i64, u32)]) -> Vec<T> {
    order.iter().filter_map(|&(_, row)| column.get(row as usize).copied()).collect()
}

fn too_many(limit: usize, what: &str) -> Error {
    Error::new(format!("there are more than {limit} {what}, the most that is held in memory"))
        .with_help("sum them into longer intervals first: traffic convert FILE --to counts --bin 1s")
}

impl<'a> Collector<'a> {
    pub fn new(options: &'a Reader, several_files: bool) -> Self {
        let (times, sizes, counts, extremes, descriptions, warnings) = Default::default();
        Self {
            options,
            several_files,
            contents: None,
            times,
            sizes,
            durations: Vec::new(),
            counts,
            file: FileState::default(),
            extremes,
            descriptions,
            warnings,
            place: "line",
            is_capture: false,
        }
    }

    pub fn end_file(&mut self, name: &str, mut account: Account) {
        let times = &mut self.times[self.file.first_row..];
        let (up, down) = times
            .windows(2)
            .fold((0, 0), |(up, down), pair| (up + u64::from(pair[1] > pair[0]), down + u64::from(pair[1] < pair[0])));
        let newest_first = down > 4 * up;
        if newest_first {
            times.reverse();
            self.sizes.get_mut(self.file.first_row..).into_iter().for_each(<[u32]>::reverse);
            self.durations.get_mut(self.file.first_row..).into_iter().for_each(<[u64]>::reverse);
            account.description += ", newest first";
        }
        self.place = account.place;
        self.is_capture |= account.is_capture;
        account.warnings.extend(disorder_warning(if newest_first { up } else { down }));
        let prefix = if self.several_files { format!("{name}: ") } else { String::new() };
        let place = |row: Row| (row.time, format!("{prefix}{} {}", account.place, row.place));
        self.extremes.extend([self.file.earliest, self.file.latest].into_iter().flatten().map(place));
        self.warnings.extend(account.warnings.iter().map(|warning| format!("{prefix}{warning}")));
        if !self.descriptions.contains(&account.description) {
            self.descriptions.push(account.description);
        }
    }

    pub fn finish(mut self) -> Result<Reading> {
        let contents = self.contents.ok_or_else(|| Error::new("there is no file to read"))?;
        let description = self.descriptions.join(" + ");
        if !contents.meaning.is_arrivals() {
            let series = intervals::assemble(self.counts, contents, self.place, self.options, &mut self.warnings)?;
            let description = format!("{description}, per {} s", series.slot());
            let resolution = Some(series.slot());
            return Ok(Reading {
                traffic: Traffic::Counts(series.with_size_unit(contents.columns.size_unit)),
                description,
                warnings: self.warnings,
                resolution,
                coarse_clock: false,
                is_capture: false,
                from: self.options.from,
            });
        }
        self.sort();
        if contents.meaning != Meaning::Gaps {
            self.drop_strays();
        }
        let clock = if contents.meaning == Meaning::Ends {
            let clock = self.settle_ties();
            self.move_to_starts(clock);
            self.cut_window()?;
            clock
        } else {
            self.cut_window()?;
            self.settle_ties()
        };
        self.warnings.extend(clock.and_then(|clock| clock.warning(self.options.ties)));
        self.times.shrink_to_fit();
        self.sizes.shrink_to_fit();
        let mut trace = Trace::new(self.times, contents.columns.sized.then_some(self.sizes))?;
        if contents.columns.durations {
            self.durations.shrink_to_fit();
            trace = trace.with_durations(self.durations)?;
        }
        Ok(Reading {
            traffic: Traffic::Arrivals(trace.with_size_unit(contents.columns.size_unit)),
            description,
            warnings: self.warnings,
            resolution: clock.map(|clock| clock.tick as f64 / 1e9),
            coarse_clock: clock.is_some_and(Clock::is_coarse),
            is_capture: self.is_capture,
            from: self.options.from,
        })
    }

    fn settle_ties(&mut self) -> Option<Clock> {
        let clock = Clock::of(&self.times)?;
        if clock.spreads(self.options.ties) {
            clock.spread(&mut self.times, self.options.seed);
        }
        Some(clock)
    }

    /// Ties that were kept move by whole ticks. Finer steps would hide the clock, and leave a clump before each tick.
    fn move_to_starts(&mut self, clock: Option<Clock>) {
        let tick =
            clock.filter(|clock| clock.is_coarse() && !clock.spreads(self.options.ties)).map_or(1, |clock| clock.tick);
        for (time, &duration) in self.times.iter_mut().zip(&self.durations) {
            *time = time.saturating_sub((duration as i64 + tick / 2) / tick * tick);
        }
        self.sort();
    }

    /// Ties keep the order of the file.
    fn sort(&mut self) {
        if self.sizes.is_empty() && self.durations.is_empty() {
            self.times.sort_unstable();
        } else if !self.times.is_sorted() {
            let mut order: Vec<(i64, u32)> = std::mem::take(&mut self.times).into_iter().zip(0..).collect();
            order.sort_unstable();
            self.sizes = reordered(&self.sizes, &order);
            self.durations = reordered(&self.durations, &order);
            self.times = order.into_iter().map(|(time, _)| time).collect();
        }
    }

    fn keep(&mut self, range: std::ops::Range<usize>) {
        self.times.truncate(range.end);
        self.times.drain(..range.start);
        self.sizes.truncate(range.end);
        self.sizes.drain(..range.start.min(self.sizes.len()));
        self.durations.truncate(range.end);
        self.durations.drain(..range.start.min(self.durations.len()));
    }

    fn drop_strays(&mut self) {
        let kept = strays(self.times.len(), |index| self.times[index]);
        for &time in self.times[..kept.start].iter().chain(&self.times[kept.end..]) {
            let place = self.extremes.iter().find(|extreme| extreme.0 == time).map(|extreme| &extreme.1[..]);
            self.warnings.push(stray_warning(time, place));
        }
        self.keep(kept);
    }

    fn cut_window(&mut self) -> Result<()> {
        let (Some(&first), Some(&last)) = (self.times.first(), self.times.last()) else {
            return Err(no_arrivals(&self.warnings));
        };
        let window = self.options.window(first);
        let index = |limit: i64| self.times.partition_point(|&time| time < limit);
        let range = index(window.start)..index(window.end);
        if range.is_empty() {
            return Err(empty_window(first, last));
        }
        self.keep(range);
        Ok(())
    }
}

impl Reader {
    /// The stamps to keep, given the first one.
    pub(crate) fn window(&self, first: i64) -> std::ops::Range<i64> {
        self.from.map_or(i64::MIN, |from| from.resolve(first))
            ..self.until.map_or(i64::MAX, |until| until.resolve(first))
    }
}

pub(crate) fn disorder_warning(count: u64) -> Option<String> {
    (count > 0).then(|| format!("{} out of order; the arrivals are sorted by time", counted(count, "stamp")))
}

pub(crate) fn stray_warning(time: i64, place: Option<&str>) -> String {
    let place = place.map_or_else(String::new, |place| format!("{place}: "));
    format!(
        "{place}the stray stamp {} ({} s) lies far from all others and is left out",
        format_stamp(time),
        time / 1_000_000_000
    )
}

pub(crate) fn empty_window(first: i64, last: i64) -> Error {
    Error::new("the window holds no traffic").with_help(format!(
        "choose --from and --until between 0 and {} s, that is from {} to {}",
        (last as f64 - first as f64) / 1e9,
        format_stamp(first),
        format_stamp(last)
    ))
}

fn no_arrivals(warnings: &[String]) -> Error {
    let reasons: String = warnings.iter().map(|warning| format!("; {warning}")).collect();
    Error::new(format!("there is no timed packet or row{reasons}")).with_help("check the file, and any filter")
}
