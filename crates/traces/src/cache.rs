//! The binary cache, and the only use of bincode. docs/formats.md gives the layout.

use std::io::Write;

use crate::input::{Bytes, Window};
use crate::rows::{Account, Layout, Meaning, Row, Sink};
use crate::{Error, Result};

pub(crate) const MAGIC: &[u8] = b"\x89TRAFFIC";
const VERSION: u32 = 1;
const BLOCK_ROWS: usize = 1 << 14;
/// Three columns of at most nine bytes per row, and their lengths.
const LARGEST_BLOCK: usize = 32 * BLOCK_ROWS;

/// Whether rows have sizes, and the interval in seconds if they are counts.
type Header = (bool, Option<f64>);
/// Differences between stamps in nanoseconds, counts, and sizes. A column that is not used is empty.
type Block = (Vec<i64>, Vec<u64>, Vec<u64>);

fn config() -> impl bincode::config::Config {
    // The limit counts decoded bytes, so a damaged length cannot ask for much memory.
    bincode::config::standard().with_limit::<LARGEST_BLOCK>()
}

pub(crate) struct CacheWriter {
    header: Header,
    block: Block,
    previous: i64,
}

impl CacheWriter {
    pub fn begin(output: &mut impl Write, sized: bool, slot: Option<f64>) -> Result<Self> {
        output.write_all(MAGIC)?;
        output.write_all(&VERSION.to_le_bytes())?;
        write_frame(output, (sized, slot))?;
        Ok(Self { header: (sized, slot), block: Block::default(), previous: 0 })
    }

    pub fn push(&mut self, output: &mut impl Write, time: i64, count: u64, size: u64) -> Result<()> {
        self.block.0.push(time.wrapping_sub(std::mem::replace(&mut self.previous, time)));
        self.block.1.extend(self.header.1.map(|_| count));
        self.block.2.extend(self.header.0.then_some(size));
        if self.block.0.len() == BLOCK_ROWS { write_frame(output, std::mem::take(&mut self.block)) } else { Ok(()) }
    }

    /// An empty block marks the end, so that a file cut between blocks is noticed.
    pub fn finish(self, output: &mut impl Write) -> Result<()> {
        if !self.block.0.is_empty() {
            write_frame(output, self.block)?;
        }
        write_frame(output, Block::default())
    }
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    let mut sum = flate2::Crc::new();
    sum.update(bytes);
    sum.sum().to_le_bytes()
}

fn write_frame(output: &mut impl Write, value: impl bincode::Encode) -> Result<()> {
    let bytes = bincode::encode_to_vec(value, config()).map_err(|error| Error::new(error.to_string()))?;
    output.write_all(&(bytes.len() as u32).to_le_bytes())?;
    output.write_all(&checksum(&bytes))?;
    Ok(output.write_all(&bytes)?)
}

fn damaged(position: u64) -> Error {
    Error::new(format!("the cache is cut off or damaged near byte {position}"))
        .with_help("make it again with traffic convert")
}

fn read_frame<T: bincode::Decode<()>>(window: &mut Window) -> Result<T> {
    let position = window.position;
    let length =
        window.peek(4)?.and_then(|bytes| bytes.try_into().ok()).map(|bytes| u32::from_le_bytes(bytes) as usize);
    let length = length.filter(|&length| length <= LARGEST_BLOCK).ok_or_else(|| damaged(position))?;
    let frame = window
        .peek(8 + length)?
        .filter(|frame| frame[4..8] == checksum(&frame[8..]))
        .ok_or_else(|| damaged(position))?;
    let (value, _) = bincode::decode_from_slice(&frame[8..], config()).map_err(|_| damaged(position))?;
    window.advance(8 + length);
    Ok(value)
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
    let (sized, slot): Header = read_frame(&mut window)?;
    let meaning = if slot.is_some() { Meaning::StampedCounts(slot) } else { Meaning::Stamps };
    sink.begin(Layout { meaning, sized, size_unit: traffic_core::SizeUnit::Bytes })?;
    let (mut time, mut place) = (0i64, 0);
    loop {
        let (steps, counts, sizes): Block = read_frame(&mut window)?;
        let length = |used: bool| if used { steps.len() } else { 0 };
        if counts.len() != length(slot.is_some())
            || sizes.len() != length(sized)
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
                place,
            })?;
        }
    }
}
