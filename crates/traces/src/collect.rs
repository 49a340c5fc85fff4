//! Gathers the rows of one or more files into a trace or a count series.

use std::ops::Range;

use rayon::prelude::*;
use traffic_core::{MAX_ARRIVALS, MAX_SLOTS};

use crate::capture::Split;
use crate::clock::Clock;
use crate::counted::Counted;
use crate::files::{self, Extent, File};
use crate::held::Held;
use crate::outliers::{self, stragglers, stray_warning, strays};
use crate::rows::{Account, Contents, Meaning, Row, Sink, counted};
use crate::{Error, Evidence, Reader, Reading, Result, Traffic, format_stamp, intervals};

pub(crate) struct Collector<'a> {
    options: &'a Reader,
    several_files: bool,
    contents: Option<Contents>,
    held: Held,
    counts: Counted,
    file: FileState,
    /// The earliest and the latest stamp of each file, with where it stood.
    extremes: Vec<(i64, String)>,
    /// The longest duration and the largest size of all files, likewise.
    longest: (u64, Option<String>),
    largest: (u64, Option<String>),
    /// If there are several.
    files: Vec<File>,
    descriptions: Vec<String>,
    evidence: Vec<Evidence>,
    bytes_counted: Vec<String>,
    splits: Vec<Split>,
    pub has_conversations: bool,
    warnings: Vec<String>,
    /// What the last file's rows are numbered as.
    place: &'static str,
    is_capture: bool,
    /// Whether the times are known to be in order.
    is_sorted: bool,
}

#[derive(Default)]
struct FileState {
    first_row: usize,
    /// Where the gaps of earlier files ended.
    origin: i64,
    skip_first: bool,
    /// Each is a time with its place.
    earliest: Option<(i64, u64)>,
    latest: Option<(i64, u64)>,
    /// A duration and a size, likewise.
    longest: (u64, u64),
    largest: (u64, u64),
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
        if shared.sized && own.sized && shared.size_unit != own.size_unit {
            return Err(Error::new(format!(
                "some files count sizes in {}, and some in {}",
                shared.size_unit, own.size_unit
            ))
            .with_help("say which they all are with --size-unit, or pass --size-column none"));
        }
        for (is_shared, is_own, what) in [
            (&mut shared.sized, own.sized, "sizes"),
            (&mut shared.durations, own.durations, "durations"),
            (&mut shared.outputs, own.outputs, "output lengths"),
            (&mut shared.prefixes, own.prefixes, "hashes of prefixes"),
        ] {
            if *is_shared != is_own {
                *is_shared = false;
                self.warnings.push(format!("not every file has {what}, so none are used"));
            }
        }
        self.held.keep_columns(*shared);
        let continues = contents.meaning == Meaning::Gaps && !self.held.times.is_empty();
        let origin = if continues { self.held.times[self.held.times.len() - 1] } else { 0 };
        self.file =
            FileState { first_row: self.held.times.len(), origin, skip_first: continues, ..FileState::default() };
        Ok(())
    }

    // A row that is handed over in memory would cost more than all else that is done with it.
    #[inline(always)]
    fn row(&mut self, row: Row) -> Result<()> {
        let Some(Contents { columns, .. }) = self.contents.filter(|contents| contents.meaning.is_arrivals()) else {
            self.counts.push(row);
            return if self.counts.len() > MAX_SLOTS { Err(too_many(MAX_SLOTS, "intervals")) } else { Ok(()) };
        };
        if std::mem::take(&mut self.file.skip_first) {
            return Ok(());
        } else if self.held.times.len() == MAX_ARRIVALS {
            return Err(too_many(MAX_ARRIVALS, "arrivals"));
        }
        if self.file.earliest.is_none_or(|earliest| row.time < earliest.0) {
            self.file.earliest = Some((row.time, row.place));
        }
        if self.file.latest.is_none_or(|latest| row.time > latest.0) {
            self.file.latest = Some((row.time, row.place));
        }
        if row.duration > self.file.longest.0 {
            self.file.longest = (row.duration, row.place);
        }
        if row.size > self.file.largest.0 {
            self.file.largest = (row.size, row.place);
        }
        self.held.push(Row { time: row.time.saturating_add(self.file.origin), ..row }, columns);
        Ok(())
    }

    fn prefix(&mut self, blocks: Vec<u64>) {
        self.held.set_last_prefix(blocks);
    }
}

fn is_sorted(times: &[i64]) -> bool {
    const PIECE: usize = 1 << 16;
    // A short trace is not worth waking other threads for.
    if times.len() <= PIECE {
        return times.is_sorted();
    }
    (0..times.len())
        .into_par_iter()
        .step_by(PIECE)
        .all(|first| times[first..times.len().min(first + PIECE + 1)].is_sorted())
}

fn add_new<T: PartialEq>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}

#[cold]
fn too_many(limit: usize, what: &str) -> Error {
    Error::new(format!("there are more than {limit} {what}, the most that is held in memory"))
        .with_help("sum them into longer intervals first: traffic convert FILE --to counts --bin 1s")
}

impl<'a> Collector<'a> {
    pub fn new(options: &'a Reader, several_files: bool) -> Self {
        let (held, counts, extremes, descriptions, bytes_counted, splits, warnings) = Default::default();
        Self {
            options,
            several_files,
            contents: None,
            held,
            counts,
            file: FileState::default(),
            extremes,
            longest: (0, None),
            largest: (0, None),
            files: Vec::new(),
            descriptions,
            evidence: Vec::new(),
            bytes_counted,
            splits,
            has_conversations: false,
            warnings,
            place: "line",
            is_capture: false,
            is_sorted: false,
        }
    }

    pub fn end_file(&mut self, name: &str, mut account: Account) {
        let times = &self.held.times[self.file.first_row..];
        let steps = |is_step: fn(&[i64]) -> bool| times.windows(2).filter(|pair| is_step(pair)).count() as u64;
        let is_in_order = is_sorted(times);
        let (up, down) =
            if is_in_order { (0, 0) } else { (steps(|pair| pair[1] > pair[0]), steps(|pair| pair[1] < pair[0])) };
        self.is_sorted = is_in_order && self.file.first_row == 0;
        let newest_first = down > 4 * up;
        if newest_first {
            self.held.reverse_from(self.file.first_row);
            account.description += ", newest first";
        }
        self.place = account.place;
        self.is_capture |= account.is_capture;
        account.warnings.extend(disorder_warning(if newest_first { up } else { down }));
        let prefix = if self.several_files { format!("{name}: ") } else { String::new() };
        let place = |(time, place): (i64, u64)| (time, format!("{prefix}{} {place}", account.place));
        self.extremes.extend([self.file.earliest, self.file.latest].into_iter().flatten().map(place));
        for (most, own) in [(&mut self.longest, self.file.longest), (&mut self.largest, self.file.largest)] {
            if own.0 > most.0 {
                *most = (own.0, Some(place((0, own.1)).1));
            }
        }
        self.warnings.extend(account.warnings.iter().map(|warning| format!("{prefix}{warning}")));
        add_new(&mut self.descriptions, [account.description]);
        add_new(&mut self.evidence, account.evidence);
        add_new(&mut self.bytes_counted, account.bytes_counted);
        add_new(&mut self.splits, account.split);
        self.has_conversations |= account.has_conversations;
        if self.several_files {
            self.add_file(name);
        }
    }

    fn add_file(&mut self, name: &str) {
        let (name, meaning) = (name.to_owned(), self.contents.map(|contents| contents.meaning));
        let mut file = File { name, rows: self.file.first_row..self.held.times.len() };
        if matches!(meaning, Some(Meaning::Stamps | Meaning::Ends)) {
            self.held.sort_from(file.rows.start);
            self.warnings.extend(files::drop_copies(&mut self.held, &self.files, &mut file));
        } else if meaning != Some(Meaning::Gaps) {
            file.rows = self.files.last().map_or(0, |last| last.rows.end)..self.counts.len();
        }
        if matches!(meaning, Some(Meaning::Gaps | Meaning::BareCounts))
            && let Some(twin) = self.files.iter().find(|earlier| self.has_same_values(earlier, &file))
        {
            let (own, other) = (&file.name, &twin.name);
            self.warnings
                .push(format!("{own} holds the same values as {other}: the file is there twice, and is read twice"));
        }
        self.files.push(file);
    }

    /// For files without stamps. Each file of gaps but the first starts with the last arrival of the one before.
    fn has_same_values(&self, first: &File, second: &File) -> bool {
        if self.counts.is_empty() {
            let gaps = |file: &File| {
                self.held.times[file.rows.start.saturating_sub(1)..file.rows.end]
                    .windows(2)
                    .map(|pair| pair[1] - pair[0])
            };
            return gaps(first).eq(gaps(second));
        }
        let values = |file: &File| self.counts.rows(file.rows.clone()).map(|row| (row.count, row.size));
        values(first).eq(values(second))
    }

    /// Of the files that have stamps.
    fn extents(&self, meaning: Meaning) -> Vec<Extent<'_>> {
        let mut extents = Vec::new();
        for File { name, rows } in self.files.iter().filter(|file| !file.rows.is_empty()) {
            let (first, last) = match meaning {
                Meaning::Stamps | Meaning::Ends => (self.held.times[rows.start], self.held.times[rows.end - 1]),
                Meaning::StampedCounts(_) => self
                    .counts
                    .rows(rows.clone())
                    .fold((i64::MAX, i64::MIN), |(first, last), row| (first.min(row.time), last.max(row.time))),
                Meaning::Gaps | Meaning::BareCounts => continue,
            };
            extents.push(Extent { name, first, last, rows: rows.len() });
        }
        extents
    }

    /// Takes the columns whole, in place of rows.
    pub fn adopt(&mut self, held: Held, contents: Contents) {
        (self.held, self.contents) = (held, Some(contents));
    }

    /// The two directions, if no two files differ on them.
    pub fn split(&self) -> Option<Split> {
        self.splits.first().cloned().filter(|_| self.splits.len() == 1)
    }

    /// The first stamp of all files.
    pub fn earliest(&self) -> i64 {
        self.extremes.iter().map(|extreme| extreme.0).min().unwrap_or(0)
    }

    pub fn finish(mut self) -> Result<Reading> {
        let mut contents = self.contents.ok_or_else(|| Error::new("there is no file to read"))?;
        self.warnings.extend(files::silence_warning(self.extents(contents.meaning)));
        if let (Meaning::StampedCounts(stated), true) = (contents.meaning, self.several_files) {
            let (rows, step) =
                files::joined(self.counts.rows(0..self.counts.len()).collect(), &self.files, &mut self.warnings);
            self.counts = rows.into_iter().collect();
            contents.meaning = Meaning::StampedCounts(step.or(stated));
        }
        let (description, bytes_counted) = (self.descriptions.join(" + "), self.bytes_counted.join(" + "));
        if !contents.meaning.is_arrivals() {
            let (series, has_stragglers) =
                intervals::assemble(self.counts, contents, self.place, self.options, &mut self.warnings)?;
            let description = format!("{description}, per {} s", series.slot());
            let resolution = Some(series.slot());
            return Ok(Reading {
                traffic: Traffic::Counts(series.with_size_unit(contents.columns.size_unit)),
                description,
                evidence: self.evidence,
                warnings: self.warnings,
                resolution,
                coarse_clock: false,
                is_capture: false,
                from: self.options.from,
                bytes_counted,
                directions: Vec::new(),
                has_stragglers,
            });
        }
        if !self.is_sorted {
            self.held.sort();
        }
        let mut has_stragglers = false;
        if contents.meaning != Meaning::Gaps {
            self.leave_out_all_but(strays(self.held.times.len(), |index| self.held.times[index]));
            has_stragglers = self.settle_stragglers(contents.meaning == Meaning::Stamps);
        }
        let clock = if contents.meaning == Meaning::Ends {
            let clock = self.settle_ties();
            self.move_to_starts(clock);
            has_stragglers |= self.start_with_the_rest(self.longest.1.clone());
            self.cut_window()?;
            clock
        } else {
            self.cut_window()?;
            self.settle_ties()
        };
        self.warnings.extend(clock.and_then(|clock| clock.warning(self.options.ties)));
        let trace = self.held.into_trace(contents.columns)?;
        self.warnings.extend(outliers::duration_warning(&trace, self.longest.1.as_deref()));
        if !self.is_capture {
            self.warnings.extend(outliers::size_warning(&trace, self.largest.1.as_deref()));
        }
        Ok(Reading {
            traffic: Traffic::Arrivals(trace),
            description,
            evidence: self.evidence,
            warnings: self.warnings,
            resolution: clock.map(|clock| clock.tick as f64 / 1e9),
            coarse_clock: clock.is_some_and(Clock::is_coarse),
            is_capture: self.is_capture,
            from: self.options.from,
            bytes_counted,
            directions: Vec::new(),
            has_stragglers,
        })
    }

    fn settle_ties(&mut self) -> Option<Clock> {
        let clock = Clock::of(&self.held.times)?;
        if clock.spreads(self.options.ties) {
            clock.spread(&mut self.held.times, self.options.seed);
        }
        Some(clock)
    }

    /// Ties that were kept move by whole ticks. Finer steps would hide the clock, and leave a clump before each tick.
    fn move_to_starts(&mut self, clock: Option<Clock>) {
        let tick =
            clock.filter(|clock| clock.is_coarse() && !clock.spreads(self.options.ties)).map_or(1, |clock| clock.tick);
        for (time, &duration) in self.held.times.iter_mut().zip(&self.held.durations) {
            *time = time.saturating_sub((duration as i64 + tick / 2) / tick * tick);
        }
        self.held.sort();
    }

    fn place_of(&self, time: i64) -> Option<String> {
        self.extremes.iter().find(|extreme| extreme.0 == time).map(|extreme| extreme.1.clone())
    }

    fn name_all_but(&mut self, kept: &Range<usize>, are_left_out: bool) {
        for &time in self.held.times[..kept.start].iter().chain(&self.held.times[kept.end..]) {
            self.warnings.push(stray_warning(time, self.place_of(time).as_deref(), are_left_out));
        }
    }

    fn leave_out_all_but(&mut self, kept: Range<usize>) {
        self.name_all_but(&kept, true);
        self.held.keep(kept);
    }

    fn without_stragglers(&self) -> Range<usize> {
        stragglers(self.held.times.len(), |index| self.held.times[index])
    }

    /// Returns whether there are any.
    fn settle_stragglers(&mut self, are_starts: bool) -> bool {
        let first = self.held.times.first().and_then(|&time| self.place_of(time));
        let has_early_starts = are_starts && self.start_with_the_rest(first);
        let kept = self.without_stragglers();
        let has_stragglers = kept.len() < self.held.times.len();
        if self.options.without_stragglers {
            self.leave_out_all_but(kept);
        } else {
            self.name_all_but(&kept, false);
        }
        has_early_starts || has_stragglers
    }

    /// Early stragglers that are still in service when the rest begins are cut to begin with it. Returns whether there
    /// are any.
    fn start_with_the_rest(&mut self, place: Option<String>) -> bool {
        let first = self.without_stragglers().start;
        let Some(&start) = self.held.times.get(first) else { return false };
        let mut count = 0;
        for (time, duration) in self.held.times[..first].iter_mut().zip(&mut self.held.durations) {
            let Some(left) = duration.checked_sub(start.abs_diff(*time)) else { continue };
            count += 1;
            if self.options.without_stragglers {
                (*time, *duration) = (start, left);
            }
        }
        if count > 0 && self.options.without_stragglers {
            self.held.sort();
            self.warnings.push(outliers::early_start_warning(count, place.as_deref()));
        }
        count > 0
    }

    fn cut_window(&mut self) -> Result<()> {
        let (Some(&first), Some(&last)) = (self.held.times.first(), self.held.times.last()) else {
            return Err(no_arrivals(&self.warnings));
        };
        let window = self.options.window(first);
        let index = |limit: i64| self.held.times.partition_point(|&time| time < limit);
        let range = index(window.start)..index(window.end);
        if range.is_empty() {
            return Err(empty_window(first, last));
        }
        self.held.keep(range);
        Ok(())
    }
}

impl Reader {
    /// The stamps to keep, given the first one.
    pub(crate) fn window(&self, first: i64) -> Range<i64> {
        self.from.map_or(i64::MIN, |from| from.resolve(first))
            ..self.until.map_or(i64::MAX, |until| until.resolve(first))
    }
}

pub(crate) fn disorder_warning(count: u64) -> Option<String> {
    (count > 0).then(|| format!("{} out of order; the arrivals are sorted by time", counted(count, "stamp")))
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
