//! Gathers the rows of one or more files into a trace or a count series.

mod finish;
mod several;

use std::ops::Range;

use rayon::prelude::*;
use traffic_core::message::Words;
use traffic_core::{MAX_ARRIVALS, MAX_SLOTS, Message, message, words};

use crate::capture::Split;
use crate::counted::Counted;
use crate::files::File;
use crate::held::Held;
use crate::rows::{Account, Contents, Meaning, Row, Sink, counted};
use crate::zoning::WrittenZones;
use crate::{Error, Evidence, Reader, Result};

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
    bytes_counted: Vec<Words>,
    splits: Vec<Split>,
    pub has_conversations: bool,
    zones: WrittenZones,
    warnings: Vec<Message>,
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
                "unlike_files",
                "the files hold different things (starts, ends, gaps or counts), so they do not form one trace",
            )
            .with_help("convert them to one form first"));
        }
        let (shared, own) = (&mut shared.columns, contents.columns);
        if shared.sized && own.sized && shared.size_unit != own.size_unit {
            return Err(Error::new(
                "unlike_size_units",
                words!(
                    "some files count sizes in {size_unit}, and some in {other_size_unit}",
                    size_unit = shared.size_unit,
                    other_size_unit = own.size_unit
                ),
            )
            .with_help("say which they all are with `size-unit`, or pass `size-column none`"));
        }
        for (is_shared, is_own, what) in [
            (&mut shared.sized, own.sized, "sizes"),
            (&mut shared.durations, own.durations, "durations"),
            (&mut shared.outputs, own.outputs, "output lengths"),
            (&mut shared.prefixes, own.prefixes, "hashes of prefixes"),
        ] {
            if *is_shared != is_own {
                *is_shared = false;
                self.warnings.push(message!(
                    "column_not_in_every_file",
                    "not every file has {what}, so none are used",
                    what
                ));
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
    Error::new("too_large", words!("there are more than {limit} {what}, the most that is held in memory", limit, what))
        .with_help("sum them into longer intervals first: traffic convert FILE `to counts` `bin 1s`")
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
            zones: WrittenZones::default(),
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
        self.warnings.extend(account.warnings.into_iter().map(|warning| warning.after(prefix.clone().into())));
        add_new(&mut self.descriptions, [account.description]);
        add_new(&mut self.evidence, account.evidence);
        add_new(&mut self.bytes_counted, account.bytes_counted);
        add_new(&mut self.splits, account.split);
        self.has_conversations |= account.has_conversations;
        self.zones.add(account.zones);
        if self.several_files {
            self.add_file(name);
        }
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
}

impl Reader {
    /// The stamps to keep, given the first one.
    pub(crate) fn window(&self, first: i64) -> Range<i64> {
        self.from.map_or(i64::MIN, |from| from.resolve(first))
            ..self.until.map_or(i64::MAX, |until| until.resolve(first))
    }
}

pub(crate) fn disorder_warning(count: u64) -> Option<Message> {
    (count > 0).then(|| {
        message!(
            "out_of_order",
            "{stamps} out of order; the arrivals are sorted by time",
            stamps = counted(count, "stamp")
        )
    })
}
