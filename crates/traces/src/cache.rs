//! The binary cache. docs/formats.md gives the layout.

use std::io::Write;
use std::mem::take;

use bincode::{Decode, Encode};
use traffic_core::{SizeUnit, words};

use crate::rows::{Account, Contents, Meaning, Row, Sink};
use crate::unpack::Bytes;
use crate::window::Window;
use crate::{Columns, Error, Result};

pub(crate) const MAGIC: &[u8] = b"\x89TRAFFIC";
const VERSION: u32 = 1;
const BLOCK_ROWS: usize = 1 << 14;
/// A block also ends once it has so many hashes.
const BLOCK_HASHES: usize = 1 << 16;
/// It has room for all rows, and for the hashes of the longest line.
const LARGEST_BLOCK: usize = 32 << 20;

/// Whether rows have sizes, and the interval in seconds if they are counts.
type Header = (bool, Option<f64>);
/// It follows the header in its frame, unless both are false: whether sizes are tokens, and rows have durations.
type HeaderExtension = (bool, bool);
/// Differences between stamps in nanoseconds, counts, and sizes. A column that is not used is empty.
type Block = (Vec<i64>, Vec<u64>, Vec<u64>);
/// It follows a block in its frame, if there are any: durations in nanoseconds.
type BlockExtension = Vec<u64>;
/// These follow the extensions, unless they are false or empty: output lengths, and the hashes of prefixes.
type RequestHeader = (bool, bool);
type RequestBlock = (Vec<u32>, Vec<Vec<u64>>);

fn config() -> impl bincode::config::Config {
    // The limit counts decoded bytes, so a damaged length cannot ask for much memory.
    bincode::config::standard().with_limit::<LARGEST_BLOCK>()
}

pub(crate) struct CacheWriter {
    columns: Columns,
    counted: bool,
    block: Block,
    durations: BlockExtension,
    requests: RequestBlock,
    hashes: usize,
    previous: i64,
}

impl CacheWriter {
    pub fn begin(output: &mut impl Write, columns: Columns, slot: Option<f64>) -> Result<Self> {
        output.write_all(MAGIC)?;
        output.write_all(&VERSION.to_le_bytes())?;
        let header: Header = (columns.sized, slot);
        write_frame(
            output,
            header,
            (columns.size_unit == SizeUnit::Tokens, columns.durations),
            (columns.outputs, columns.prefixes),
        )?;
        let (block, durations, requests) = Default::default();
        Ok(Self { columns, counted: slot.is_some(), block, durations, requests, hashes: 0, previous: 0 })
    }

    pub fn push(&mut self, output: &mut impl Write, row: Row, prefix: &[u64]) -> Result<()> {
        self.block.0.push(row.time.wrapping_sub(std::mem::replace(&mut self.previous, row.time)));
        self.block.1.extend(self.counted.then_some(row.count));
        self.block.2.extend(self.columns.sized.then_some(row.size));
        self.durations.extend(self.columns.durations.then_some(row.duration));
        self.requests.0.extend(self.columns.outputs.then_some(row.output));
        self.requests.1.extend(self.columns.prefixes.then(|| prefix.to_vec()));
        self.hashes += prefix.len();
        if self.block.0.len() == BLOCK_ROWS || self.hashes >= BLOCK_HASHES { self.write_block(output) } else { Ok(()) }
    }

    /// An empty block marks the end, so that a file cut between blocks is noticed.
    pub fn finish(mut self, output: &mut impl Write) -> Result<()> {
        if !self.block.0.is_empty() {
            self.write_block(output)?;
        }
        self.write_block(output)
    }

    fn write_block(&mut self, output: &mut impl Write) -> Result<()> {
        self.hashes = 0;
        write_frame(output, take(&mut self.block), take(&mut self.durations), take(&mut self.requests))
    }
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut sum = flate2::Crc::new();
    sum.update(bytes);
    sum.sum().to_le_bytes()
}

/// Extensions at the end that have their default values are left out.
fn write_frame<First, Second>(output: &mut impl Write, value: impl Encode, first: First, second: Second) -> Result<()>
where
    First: Encode + Default + PartialEq,
    Second: Encode + Default + PartialEq,
{
    let bytes = if second != Second::default() {
        bincode::encode_to_vec((value, first, second), config())
    } else if first != First::default() {
        bincode::encode_to_vec((value, first), config())
    } else {
        bincode::encode_to_vec(value, config())
    };
    let bytes = bytes.map_err(|error| Error::new("cannot_write", error.to_string()))?;
    output.write_all(&(bytes.len() as u32).to_le_bytes())?;
    output.write_all(&checksum(&bytes))?;
    Ok(output.write_all(&bytes)?)
}

fn damaged(position: u64) -> Error {
    Error::new("damaged_file", words!("the cache is cut off or damaged near byte {position}", position))
        .with_help("make it again with traffic convert")
}

/// The next part of a frame, or its default if the frame has ended.
fn next_part<T: Decode<()> + Default>(rest: &mut &[u8]) -> Option<T> {
    if rest.is_empty() {
        return Some(T::default());
    }
    let (part, used) = bincode::decode_from_slice(rest, config()).ok()?;
    *rest = &rest[used..];
    Some(part)
}

fn read_frame<T, First, Second>(window: &mut Window) -> Result<(T, First, Second)>
where
    T: Decode<()> + Default,
    First: Decode<()> + Default,
    Second: Decode<()> + Default,
{
    let position = window.position;
    let length =
        window.peek(4)?.and_then(|bytes| bytes.try_into().ok()).map(|bytes| u32::from_le_bytes(bytes) as usize);
    let length = length.filter(|length| (1..=LARGEST_BLOCK).contains(length)).ok_or_else(|| damaged(position))?;
    let frame = window
        .peek(8 + length)?
        .filter(|frame| frame[4..8] == checksum(&frame[8..]))
        .ok_or_else(|| damaged(position))?;
    let mut rest = &frame[8..];
    let (Some(value), Some(first), Some(second)) = (next_part(&mut rest), next_part(&mut rest), next_part(&mut rest))
    else {
        return Err(damaged(position));
    };
    window.advance(8 + length);
    Ok((value, first, second))
}

pub(crate) fn scan(bytes: Bytes, sink: &mut impl Sink) -> Result<Account> {
    let mut window = Window::new(bytes);
    let version =
        window.peek(MAGIC.len() + 4)?.and_then(|start| start.last_chunk()).map(|bytes| u32::from_le_bytes(*bytes));
    match version {
        Some(VERSION) => window.advance(MAGIC.len() + 4),
        Some(version) if version > VERSION => {
            return Err(Error::new(
                "newer_version",
                words!("the cache has version {version}, newer than this release can read", version),
            )
            .with_help("upgrade traffic"));
        }
        _ => return Err(damaged(0)),
    }
    let ((sized, slot), (tokens, has_durations), (outputs, prefixes)): (Header, HeaderExtension, RequestHeader) =
        read_frame(&mut window)?;
    let size_unit = if tokens { SizeUnit::Tokens } else { SizeUnit::Bytes };
    let meaning = if slot.is_some() { Meaning::StampedCounts(slot) } else { Meaning::Stamps };
    let columns = Columns { dscp: false, sized, size_unit, durations: has_durations, outputs, prefixes };
    sink.begin(Contents { meaning, columns })?;
    let (mut time, mut place) = (0i64, 0);
    loop {
        let ((steps, counts, sizes), durations, (lengths, hashes)): (Block, BlockExtension, RequestBlock) =
            read_frame(&mut window)?;
        let length = |used: bool| if used { steps.len() } else { 0 };
        if counts.len() != length(slot.is_some())
            || sizes.len() != length(sized)
            || durations.len() != length(has_durations)
            || lengths.len() != length(outputs)
            || hashes.len() != length(prefixes)
            || slot.is_some_and(|slot| !slot.is_normal() || slot < 0.0)
        {
            return Err(damaged(window.position));
        } else if steps.is_empty() && window.peek(1)?.is_some() {
            return Err(Error::new("damaged_file", "more data follows the end of the cache")
                .with_help("name caches one by one instead of joining them"));
        } else if steps.is_empty() {
            return Ok(Account { description: "traffic cache".to_owned(), place: "record", ..Account::default() });
        }
        let mut hashes = hashes.into_iter();
        for (index, step) in steps.iter().enumerate() {
            (time, place) = (time.wrapping_add(*step), place + 1);
            sink.row(Row {
                dscp: 0,
                time,
                count: counts.get(index).copied().unwrap_or(1),
                size: sizes.get(index).copied().unwrap_or(0),
                duration: durations.get(index).copied().unwrap_or(0),
                output: lengths.get(index).copied().unwrap_or(0),
                place,
            })?;
            if let Some(blocks) = hashes.next() {
                sink.prefix(blocks);
            }
        }
    }
}
