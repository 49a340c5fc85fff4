//! The binary cache, and the only use of bincode. docs/formats.md gives the layout.

use std::io::Write;

use traffic_core::SizeUnit;

use crate::input::{Bytes, Window};
use crate::rows::{Account, Contents, Meaning, Row, Sink};
use crate::{Columns, Error, Result};

pub(crate) const MAGIC: &[u8] = b"\x89TRAFFIC";
const VERSION: u32 = 1;
const BLOCK_ROWS: usize = 1 << 14;
/// Three columns of at most nine bytes per row, and their lengths.
const LARGEST_BLOCK: usize = 32 * BLOCK_ROWS;

/// Whether rows have sizes, and the interval in seconds if they are counts.
type Header = (bool, Option<f64>);
/// It follows the header in its frame, unless both are false: whether sizes are tokens, and rows have durations.
type HeaderExtension = (bool, bool);
/// Differences between stamps in nanoseconds, counts, and sizes. A column that is not used is empty.
type Block = (Vec<i64>, Vec<u64>, Vec<u64>);
/// It follows a block in its frame, if there are any: durations in nanoseconds.
type BlockExtension = Vec<u64>;

fn config() -> impl bincode::config::Config {
    // The limit counts decoded bytes, so a damaged length cannot ask for much memory.
    bincode::config::standard().with_limit::<LARGEST_BLOCK>()
}

pub(crate) struct CacheWriter {
    columns: Columns,
    counted: bool,
    block: Block,
    durations: BlockExtension,
    previous: i64,
}

impl CacheWriter {
    pub fn begin(output: &mut impl Write, columns: Columns, slot: Option<f64>) -> Result<Self> {
        output.write_all(MAGIC)?;
        output.write_all(&VERSION.to_le_bytes())?;
        let header: Header = (columns.sized, slot);
        write_frame(output, header, (columns.size_unit == SizeUnit::Tokens, columns.durations))?;
        Ok(Self { columns, counted: slot.is_some(), block: Block::default(), durations: Vec::new(), previous: 0 })
    }

    pub fn push(&mut self, output: &mut impl Write, time: i64, count: u64, size: u64, duration: u64) -> Result<()> {
        self.block.0.push(time.wrapping_sub(std::mem::replace(&mut self.previous, time)));
        self.block.1.extend(self.counted.then_some(count));
        self.block.2.extend(self.columns.sized.then_some(size));
        self.durations.extend(self.columns.durations.then_some(duration));
        if self.block.0.len() == BLOCK_ROWS { self.write_block(output) } else { Ok(()) }
    }

    /// An empty block marks the end, so that a file cut between blocks is noticed.
    pub fn finish(mut self, output: &mut impl Write) -> Result<()> {
        if !self.block.0.is_empty() {
            self.write_block(output)?;
        }
        self.write_block(output)
    }

    fn write_block(&mut self, output: &mut impl Write) -> Result<()> {
        write_frame(output, std::mem::take(&mut self.block), std::mem::take(&mut self.durations))
    }
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut sum = flate2::Crc::new();
    sum.update(bytes);
    sum.sum().to_le_bytes()
}

/// An extension that has its default value is left out.
fn write_frame<Extension>(output: &mut impl Write, value: impl bincode::Encode, extension: Extension) -> Result<()>
where
    Extension: bincode::Encode + Default + PartialEq,
{
    let bytes = if extension == Extension::default() {
        bincode::encode_to_vec(value, config())
    } else {
        bincode::encode_to_vec((value, extension), config())
    };
    let bytes = bytes.map_err(|error| Error::new(error.to_string()))?;
    output.write_all(&(bytes.len() as u32).to_le_bytes())?;
    output.write_all(&checksum(&bytes))?;
    Ok(output.write_all(&bytes)?)
}

fn damaged(position: u64) -> Error {
    Error::new(format!("the cache is cut off or damaged near byte {position}"))
        .with_help("make it again with traffic convert")
}

fn read_frame<T, Extension>(window: &mut Window) -> Result<(T, Extension)>
where
    T: bincode::Decode<()>,
    Extension: bincode::Decode<()> + Default,
{
    let position = window.position;
    let length =
        window.peek(4)?.and_then(|bytes| bytes.try_into().ok()).map(|bytes| u32::from_le_bytes(bytes) as usize);
    let length = length.filter(|&length| length <= LARGEST_BLOCK).ok_or_else(|| damaged(position))?;
    let frame = window
        .peek(8 + length)?
        .filter(|frame| frame[4..8] == checksum(&frame[8..]))
        .ok_or_else(|| damaged(position))?;
    let (value, used) = bincode::decode_from_slice(&frame[8..], config()).map_err(|_| damaged(position))?;
    let extension = match &frame[8 + used..] {
        [] => Extension::default(),
        rest => bincode::decode_from_slice(rest, config()).map_err(|_| damaged(position))?.0,
    };
    window.advance(8 + length);
    Ok((value, extension))
}

pub(crate) fn scan(bytes: Bytes, sink: &mut impl Sink) -> Result<Account> {
    let mut window = Window::new(bytes);
    let version =
        window.peek(MAGIC.len() + 4)?.and_then(|start| start.last_chunk()).map(|bytes| u32::from_le_bytes(*bytes));
    match version {
        Some(VERSION) => window.advance(MAGIC.len() + 4),
        Some(version) if version > VERSION => {
            return Err(Error::new(format!("the cache has version {version}, newer than this release can read"))
                .with_help("upgrade traffic"));
        }
        _ => return Err(damaged(0)),
    }
    let ((sized, slot), (tokens, has_durations)): (Header, HeaderExtension) = read_frame(&mut window)?;
    let size_unit = if tokens { SizeUnit::Tokens } else { SizeUnit::Bytes };
    let meaning = if slot.is_some() { Meaning::StampedCounts(slot) } else { Meaning::Stamps };
    sink.begin(Contents { meaning, columns: Columns { sized, size_unit, durations: has_durations } })?;
    let (mut time, mut place) = (0i64, 0);
    loop {
        let ((steps, counts, sizes), durations): (Block, BlockExtension) = read_frame(&mut window)?;
        let length = |used: bool| if used { steps.len() } else { 0 };
        if counts.len() != length(slot.is_some())
            || sizes.len() != length(sized)
            || durations.len() != length(has_durations)
            || slot.is_some_and(|slot| !slot.is_normal() || slot < 0.0)
        {
            return Err(damaged(window.position));
        } else if steps.is_empty() && window.peek(1)?.is_some() {
            return Err(Error::new("more data follows the end of the cache")
                .with_help("name caches one by one instead of joining them"));
        } else if steps.is_empty() {
            return Ok(Account { description: "traffic cache".to_owned(), place: "record", ..Account::default() });
        }
        for (index, step) in steps.iter().enumerate() {
            (time, place) = (time.wrapping_add(*step), place + 1);
            sink.row(Row {
                time,
                count: counts.get(index).copied().unwrap_or(1),
                size: sizes.get(index).copied().unwrap_or(0),
                duration: durations.get(index).copied().unwrap_or(0),
                place,
            })?;
        }
    }
}
