//! Undoes gzip, zstd and lz4. Files that were joined after they were packed open whole.

use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::GzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

pub(crate) type Bytes = Box<dyn Read + Send>;
type Buffered = BufReader<Bytes>;

/// The bytes that the stream stands for, given its first four.
pub(crate) fn unpacked(start: &[u8], bytes: Bytes) -> Bytes {
    match start {
        [0x1f, 0x8b, ..] => Box::new(Gzip(Some(GzDecoder::new(BufReader::new(bytes))))),
        [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => {
            Box::new(Zstd { bytes: BufReader::new(bytes), frame: FrameDecoder::new(), is_open: false })
        }
        [0x04, 0x22, 0x4d, 0x18] => Box::new(Lz4 {
            frames: lz4_flex::frame::FrameDecoder::new(Unending(BufReader::new(bytes))),
            has_ended: false,
        }),
        _ => bytes,
    }
}

/// Tapes and some archivers pad a file with zeros after its last member.
struct Gzip(Option<GzDecoder<Buffered>>);

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let has_more = skip_zeros(member.get_mut())?;
            self.0 = self.0.take().filter(|_| has_more).map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// Whether anything follows them.
fn skip_zeros(bytes: &mut Buffered) -> io::Result<bool> {
    loop {
        let ahead = bytes.fill_buf()?;
        let (zeros, length) = (ahead.iter().take_while(|&&byte| byte == 0).count(), ahead.len());
        bytes.consume(zeros);
        if zeros < length || length == 0 {
            return Ok(length > 0);
        }
    }
}

struct Zstd {
    bytes: Buffered,
    frame: FrameDecoder,
    is_open: bool,
}

impl Read for Zstd {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.is_open || self.frame.can_collect() == 0 {
            if self.is_open && !self.frame.is_finished() {
                let decoded = self.frame.decode_blocks(&mut self.bytes, BlockDecodingStrategy::UptoBlocks(1));
                decoded.map_err(damaged)?;
            } else if !self.next_frame()? {
                return Ok(0);
            }
        }
        self.frame.read(buffer)
    }
}

impl Zstd {
    /// Checks the frame that has ended. False if none follows.
    fn next_frame(&mut self) -> io::Result<bool> {
        let was_open = std::mem::take(&mut self.is_open);
        let stated = self.frame.get_checksum_from_data().filter(|_| was_open);
        if stated.is_some() && stated != self.frame.get_calculated_checksum() {
            return Err(damaged("wrong checksum"));
        } else if self.bytes.fill_buf()?.is_empty() {
            return Ok(false);
        }
        match self.frame.reset(&mut self.bytes) {
            Ok(()) => self.is_open = true,
            Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
                io::copy(&mut (&mut self.bytes).take(length.into()), &mut io::sink())?;
            }
            Err(error) => return Err(damaged(error)),
        }
        Ok(true)
    }
}

fn damaged(cause: impl ToString) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.to_string())
}

struct Lz4 {
    frames: lz4_flex::frame::FrameDecoder<Unending>,
    has_ended: bool,
}

impl Read for Lz4 {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.has_ended {
            let length = self.frames.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            // The decoder gives nothing at the end of each frame.
            self.has_ended = !skip_to_frame(&mut self.frames.get_mut().0)?;
        }
        Ok(0)
    }
}

/// Passes over frames that hold no data, which the decoder refuses. Returns whether anything follows them.
fn skip_to_frame(bytes: &mut Buffered) -> io::Result<bool> {
    while let [0x50..=0x5f, ..] = bytes.fill_buf()? {
        let mut header = [0; 8];
        bytes.read_exact(&mut header)?;
        let [_, 0x2a, 0x4d, 0x18, length @ ..] = header else { return Err(damaged("it goes on after its last frame")) };
        io::copy(&mut bytes.take(u32::from_le_bytes(length).into()), &mut io::sink())?;
    }
    Ok(!bytes.fill_buf()?.is_empty())
}

/// The lz4 decoder would take an end between two blocks for that of the frame. Here, to read past the end is an error.
struct Unending(Buffered);

impl Read for Unending {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if !buffer.is_empty() => Err(damaged("it ends within a frame")),
            length => Ok(length),
        }
    }
}
