//! A sliding window on a stream, for formats whose records say their own length.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, Sender, channel};

use crate::unpack::Bytes;
use crate::{Error, Result};

/// The bytes that are read at a time.
const PIECE: usize = 1 << 18;
/// A piece has this much room before it, for the start of a record that the last one cut.
const HEADROOM: usize = 1 << 16;
/// Past so many bytes, another thread reads and unpacks, up to so many pieces ahead.
const LONG_STREAM: u64 = 4 << 20;
const PIECES_AHEAD: usize = 4;

/// A buffer, and how many bytes were read into it after the headroom.
type Piece = (Vec<u8>, io::Result<usize>);

enum Source {
    Direct(Bytes),
    /// The thread ends when these are dropped.
    Ahead {
        used: Sender<Vec<u8>>,
        filled: Receiver<Piece>,
    },
}

fn fill(bytes: &mut Bytes, mut buffer: Vec<u8>) -> Piece {
    buffer.resize(HEADROOM + PIECE, 0);
    loop {
        match bytes.read(&mut buffer[HEADROOM..]) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => return (buffer, outcome),
        }
    }
}

impl Source {
    fn next(&mut self, spare: Vec<u8>) -> Piece {
        match self {
            Self::Direct(bytes) => fill(bytes, spare),
            Self::Ahead { used, filled } => {
                // If the thread is gone, receiving says so.
                used.send(spare).ok();
                filled.recv().unwrap_or_else(|_| (Vec::new(), Err(io::Error::other("the reading thread has ended"))))
            }
        }
    }

    fn read_ahead(&mut self) -> io::Result<()> {
        let Self::Direct(bytes) = self else { return Ok(()) };
        let mut bytes = std::mem::replace(bytes, Box::new(io::empty()));
        let ((used, to_fill), (done, filled)) = (channel(), channel());
        let buffers = std::iter::repeat_n(Vec::new(), PIECES_AHEAD).chain(to_fill);
        let work = move || buffers.map(|buffer| fill(&mut bytes, buffer)).try_for_each(|piece| done.send(piece));
        std::thread::Builder::new().spawn(work)?;
        *self = Self::Ahead { used, filled };
        Ok(())
    }
}

pub(crate) struct Window {
    source: Source,
    buffer: Vec<u8>,
    spare: Vec<u8>,
    start: usize,
    end: usize,
    /// The stream ended inside a gzip member.
    broke_off: bool,
    /// Bytes consumed so far.
    pub position: u64,
}

impl Window {
    pub fn new(bytes: Bytes) -> Self {
        let (buffer, spare) = Default::default();
        Self { source: Source::Direct(bytes), buffer, spare, start: 0, end: 0, broke_off: false, position: 0 }
    }

    /// The next `length` bytes, or `None` if the stream ends first.
    #[inline]
    pub fn peek(&mut self, length: usize) -> Result<Option<&[u8]>> {
        if self.end - self.start < length {
            self.refill(length)?;
        }
        Ok(self.buffer[self.start..self.end].get(..length))
    }

    #[inline]
    pub fn advance(&mut self, length: usize) {
        self.start += length;
        self.position += length as u64;
    }

    /// Whether the stream ended in the middle of something.
    pub fn cut_off(&self) -> bool {
        self.broke_off || self.start < self.end
    }

    fn refill(&mut self, length: usize) -> Result<()> {
        traffic_core::interrupt::checkpoint();
        if self.position > LONG_STREAM && rayon::current_num_threads() > 1 {
            self.source.read_ahead().map_err(|error| Error::unreadable(&error))?;
        }
        while self.end - self.start < length && !self.broke_off {
            match self.source.next(std::mem::take(&mut self.spare)) {
                (piece, Ok(0)) => {
                    self.spare = piece;
                    break;
                }
                (piece, Ok(count)) => self.append(piece, count),
                (_, Err(error)) if error.kind() == io::ErrorKind::UnexpectedEof => self.broke_off = true,
                (_, Err(error)) => return Err(Error::unreadable(&error)),
            }
        }
        Ok(())
    }

    fn append(&mut self, mut piece: Vec<u8>, count: usize) {
        let left = self.end - self.start;
        if left <= HEADROOM {
            piece[HEADROOM - left..HEADROOM].copy_from_slice(&self.buffer[self.start..self.end]);
            (self.start, self.end) = (HEADROOM - left, HEADROOM + count);
            self.spare = std::mem::replace(&mut self.buffer, piece);
        } else {
            self.buffer.truncate(self.end);
            self.buffer.drain(..self.start);
            self.buffer.extend_from_slice(&piece[HEADROOM..HEADROOM + count]);
            (self.start, self.end, self.spare) = (0, left + count, piece);
        }
    }
}
