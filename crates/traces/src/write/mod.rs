//! Writes arrivals one at a time, in constant memory.

mod losses;
mod mooncake;
mod pcap;

use std::io::{BufWriter, Write};
use std::path::Path;

use losses::Losses;
use traffic_core::message::sentences;
use traffic_core::{CountSeries, MAX_SLOTS, Message, Trace, message, words};

use crate::cache::CacheWriter;
use crate::rows::{Row, counted};
use crate::{Arrival, Columns, Error, Result};

/// The size written where a format needs one and the traffic has none.
const DEFAULT_SIZE: u32 = 512;

/// A format to write arrivals in. docs/formats.md describes each.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Format {
    /// `time`, then `size` and `duration` if there are such. Seconds have nine decimals, and start at 0.
    Csv,
    /// One gap in seconds per line, for JMT, BuTools and KPC-Toolbox.
    Gaps,
    /// `time,count` or `time,count,bytes` per bin of this many seconds.
    Counts(f64),
    /// Classic pcap in microseconds, with whole UDP frames.
    Pcap,
    /// ns-3's UdpTraceClient file.
    Ns3,
    /// Mooncake's JSON Lines, with this many output tokens for a request that has none of its own.
    Mooncake(u32),
    /// The binary cache, which keeps everything.
    Cache,
}

impl Format {
    /// The format that a file name's extension stands for, passing over `.gz`. Counts have bins of 1 s.
    pub fn of_path(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
        Some(match name.trim_end_matches(".gz").rsplit_once('.')?.1 {
            "csv" => Self::Csv,
            "gaps" | "txt" => Self::Gaps,
            "counts" => Self::Counts(1.0),
            "pcap" | "cap" => Self::Pcap,
            "ns3" => Self::Ns3,
            "jsonl" | "ndjson" => Self::Mooncake(128),
            "cache" | "bin" | "traffic" => Self::Cache,
            _ => return None,
        })
    }
}

/// Takes arrivals in order, and writes them in a format.
pub struct Writer<W: Write> {
    output: BufWriter<W>,
    format: Format,
    columns: Columns,
    cache: Option<CacheWriter>,
    first: Option<i64>,
    /// Nanoseconds from the first arrival to the latest.
    elapsed: i64,
    arrivals: u64,
    /// The open bin: its index, count and total size.
    bin: (u64, u64, u64),
    requests: mooncake::Requests,
    losses: Losses,
    line: Vec<u8>,
}

impl<W: Write> Writer<W> {
    /// Writes the format's header. `sized` says whether arrivals will have sizes.
    pub fn new(output: W, format: Format, sized: bool) -> Result<Self> {
        Self::with_columns(output, format, Columns::bytes(sized))
    }

    /// Writes the format's header, for arrivals that have these columns.
    pub fn with_columns(output: W, format: Format, columns: Columns) -> Result<Self> {
        let mut output = BufWriter::with_capacity(1 << 16, output);
        let mut cache = None;
        match format {
            Format::Csv => {
                let (size, duration) =
                    (if columns.sized { ",size" } else { "" }, if columns.durations { ",duration" } else { "" });
                writeln!(output, "time{size}{duration}")?;
            }
            Format::Counts(bin) if bin >= 1e-9 && bin.is_finite() => {
                writeln!(output, "{}", counts_header(columns.sized))?
            }
            Format::Counts(bin) => {
                return Err(Error::new("bin_too_short", words!("the bin must be at least 1 ns, not {bin} s", bin)));
            }
            Format::Pcap => pcap::write_header(&mut output)?,
            Format::Cache => cache = Some(CacheWriter::begin(&mut output, columns, None)?),
            Format::Gaps | Format::Ns3 | Format::Mooncake(_) => {}
        }
        Ok(Self {
            output,
            format,
            columns,
            cache,
            first: None,
            elapsed: 0,
            arrivals: 0,
            bin: (0, 0, 0),
            requests: mooncake::Requests::default(),
            losses: Losses::default(),
            line: Vec::new(),
        })
    }

    /// Writes one arrival, with its stamp in nanoseconds. Only pcap and the cache keep the stamps' origin.
    pub fn push(&mut self, stamp: i64, size: Option<u32>) -> Result<()> {
        self.write(Arrival::new(stamp, size, None))
    }

    /// Like [`Self::push`], with all that an arrival may have.
    pub fn write(&mut self, arrival: Arrival) -> Result<()> {
        self.write_with_prefix(arrival, &[])
    }

    /// Writes all of a trace's arrivals, with the hashes of their prefixes.
    pub fn write_trace(&mut self, trace: &Trace) -> Result<()> {
        let prefixes = trace.prefixes().unwrap_or(&[]);
        if let Some(last) = prefixes.iter().flatten().max() {
            self.requests.next_hash = self.requests.next_hash.max(last.wrapping_add(1));
        }
        for (index, arrival) in Arrival::each_of(trace).enumerate() {
            self.write_with_prefix(arrival, prefixes.get(index).map_or(&[], Vec::as_slice))?;
        }
        Ok(())
    }

    /// How many arrivals it has taken.
    pub fn arrivals(&self) -> u64 {
        self.arrivals
    }

    #[inline]
    fn write_with_prefix(&mut self, arrival: Arrival, prefix: &[u64]) -> Result<()> {
        let Arrival { stamp, size, duration, output_length } = arrival;
        let output_length = output_length.filter(|_| self.columns.outputs);
        let first = *self.first.get_or_insert(stamp);
        let elapsed = stamp.checked_sub(first).filter(|&elapsed| elapsed >= self.elapsed);
        let elapsed = elapsed.ok_or_else(|| {
            Error::new(
                "out_of_order",
                words!("arrival {arrival} is earlier than the one before it", arrival = self.arrivals + 1),
            )
        })?;
        let gap = elapsed - std::mem::replace(&mut self.elapsed, elapsed);
        let (size, milliseconds) = (size.unwrap_or(DEFAULT_SIZE), (elapsed as u64 + 500_000) / 1_000_000);
        let has_moved =
            |tick: i64, now: i64| now.saturating_add(tick / 2) / tick != (now - gap).saturating_add(tick / 2) / tick;
        let is_merged = match self.format {
            Format::Pcap => !has_moved(1000, stamp.saturating_sub(first.min(0))),
            Format::Ns3 | Format::Mooncake(_) => !has_moved(1_000_000, elapsed),
            _ => false,
        };
        self.losses.merged += u64::from(is_merged && gap > 0);
        self.losses.note_size(size);
        self.arrivals += 1;
        self.line.clear();
        match self.format {
            Format::Csv => {
                push_row(&mut self.line, elapsed, [self.columns.sized.then_some(size.into()), None]);
                if self.columns.durations {
                    self.line.pop();
                    self.line.push(b',');
                    push_seconds(&mut self.line, duration.unwrap_or(0));
                    self.line.push(b'\n');
                }
            }
            Format::Gaps if self.arrivals > 1 => push_row(&mut self.line, gap, [None; 2]),
            Format::Counts(bin) => self.add_to_bin(bin, size)?,
            Format::Pcap => {
                self.losses.resized +=
                    u64::from(pcap::push_packet(&mut self.line, stamp - first.min(0), size, self.arrivals)?)
            }
            Format::Ns3 if milliseconds > u32::MAX.into() => {
                return Err(Error::new("span_too_long", "ns-3's trace files cannot span over 49 days")
                    .with_help("write a shorter trace"));
            }
            Format::Ns3 => writeln!(
                self.line,
                "{} {} {milliseconds} {size}",
                self.arrivals,
                if self.arrivals == 1 { 'I' } else { 'P' }
            )?,
            Format::Mooncake(usual) => {
                self.requests.write(&mut self.output, milliseconds, [size, output_length.unwrap_or(usual)], prefix)?
            }
            Format::Gaps | Format::Cache => {}
        }
        if let Some(cache) = &mut self.cache {
            let (duration, output) = (duration.unwrap_or(0), output_length.unwrap_or(0));
            let row = Row { dscp: 0, time: stamp, count: 1, size: size.into(), duration, output, place: self.arrivals };
            cache.push(&mut self.output, row, prefix)?;
        }
        Ok(self.output.write_all(&self.line)?)
    }

    /// Completes the output, and returns warnings about what the format could not keep.
    pub fn finish(self) -> Result<Vec<String>> {
        Ok(sentences(&self.finish_with_doubts()?))
    }

    #[doc(hidden)]
    pub fn finish_with_doubts(mut self) -> Result<Vec<Message>> {
        if let (Format::Counts(bin), 1..) = (self.format, self.arrivals) {
            self.close_bin(bin)?;
        }
        self.cache.take().into_iter().try_for_each(|cache| cache.finish(&mut self.output))?;
        self.output.flush()?;
        let mut warnings = self.losses.warnings(self.format, self.columns, self.arrivals);
        if self.requests.lengthened > 0 {
            let requests = counted(self.requests.lengthened, "request");
            warnings.push(message!(
                "zero_lengths",
                "{requests} with a length of 0, which load generators refuse, given 1 token",
                requests
            ));
        }
        Ok(warnings)
    }

    fn add_to_bin(&mut self, bin: f64, size: u32) -> Result<()> {
        if self.elapsed as f64 / (bin * 1e9) > MAX_SLOTS as f64 {
            return Err(Error::new(
                "too_large",
                words!("bins of {bin:e} s give more than the limit of {limit} rows", bin, limit = MAX_SLOTS),
            )
            .with_help("choose a longer `bin`"));
        }
        while self.elapsed >= bin_start(self.bin.0 + 1, bin) {
            self.close_bin(bin)?;
        }
        self.bin = (self.bin.0, self.bin.1 + 1, self.bin.2 + u64::from(size));
        Ok(())
    }

    fn close_bin(&mut self, bin: f64) -> Result<()> {
        self.line.clear();
        push_row(
            &mut self.line,
            bin_start(self.bin.0, bin),
            [Some(self.bin.1), self.columns.sized.then_some(self.bin.2)],
        );
        self.bin = (self.bin.0 + 1, 0, 0);
        self.output.write_all(&self.line)?;
        self.line.clear();
        Ok(())
    }
}

/// Writes a count series as it is, with its own start: as a table of counts, or with `cache` as the binary cache.
pub fn write_counts(output: impl Write, series: &CountSeries, cache: bool) -> Result<()> {
    let mut output = BufWriter::new(output);
    let sized = series.sizes().is_some();
    let columns = Columns {
        sized,
        size_unit: series.size_unit(),
        durations: series.mean_duration().is_some(),
        ..Columns::default()
    };
    let duration = series.mean_duration().map_or(0, |seconds| (seconds * 1e9).round() as u64);
    let mut cache = if cache { Some(CacheWriter::begin(&mut output, columns, Some(series.slot()))?) } else { None };
    let header = if series.is_counted() { counts_header(sized) } else { "time,bytes" };
    let mut line = if cache.is_some() {
        Vec::new()
    } else {
        format!("{header}{}\n", if columns.durations { ",mean_duration_ns" } else { "" }).into_bytes()
    };
    for (index, &count) in series.counts().iter().enumerate() {
        let count = series.is_counted().then_some(count);
        let time = series.start_nanos().saturating_add(bin_start(index as u64, series.slot()));
        let size = series.sizes().map(|sizes| sizes[index]);
        match &mut cache {
            Some(cache) => {
                let (count, size) = (count.unwrap_or(0), size.unwrap_or(0));
                cache.push(&mut output, Row { time, count, size, duration, ..Row::default() }, &[])?
            }
            None => push_row(&mut line, time, [count, size, columns.durations.then_some(duration)]),
        }
        output.write_all(&line)?;
        line.clear();
    }
    cache.into_iter().try_for_each(|cache| cache.finish(&mut output))?;
    Ok(output.flush()?)
}

fn counts_header(sized: bool) -> &'static str {
    if sized { "time,count,bytes" } else { "time,count" }
}

fn bin_start(index: u64, bin: f64) -> i64 {
    (index as f64 * traffic_core::numerics::snap_to_nanos(bin)).ceil() as i64
}

/// Seconds to nine decimals, then any further cells. The formatting machinery would take most of the run time.
fn push_row(line: &mut Vec<u8>, nanos: i64, cells: impl IntoIterator<Item = Option<u64>>) {
    line.extend((nanos < 0).then_some(b'-'));
    push_seconds(line, nanos.unsigned_abs());
    for cell in cells.into_iter().flatten() {
        line.push(b',');
        push_digits(line, cell, 1);
    }
    line.push(b'\n');
}

fn push_seconds(line: &mut Vec<u8>, nanos: u64) {
    push_digits(line, nanos / 1_000_000_000, 1);
    line.push(b'.');
    push_digits(line, nanos % 1_000_000_000, 9);
}

fn push_digits(line: &mut Vec<u8>, mut value: u64, at_least: usize) {
    let (mut digits, mut start) = ([b'0'; 20], 20);
    while value > 0 {
        start -= 1;
        (digits[start], value) = (b'0' + (value % 10) as u8, value / 10);
    }
    line.extend_from_slice(&digits[start.min(20 - at_least)..]);
}
