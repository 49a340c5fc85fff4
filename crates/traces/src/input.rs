//! Opens an input, unpacks it, and recognises what is inside by its first bytes.

use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use traffic_core::words;

use crate::text::json;
use crate::unpack::{Bytes, unpacked};
use crate::{Error, Result};

/// Something to read, with the name to use for it in messages. It may be opened more than once.
#[derive(Debug, Clone)]
pub struct Input {
    name: String,
    place: Place,
}

#[derive(Debug, Clone)]
enum Place {
    Path(PathBuf),
    Bytes(Arc<[u8]>),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Pcap,
    Pcapng,
    Cache,
    Parquet,
    Workbook,
    Text(Option<&'static encoding_rs::Encoding>),
}

/// Containers that people may hand in, and what to do with each.
const FOREIGN: &[(&[u8], &str, &str)] = &[
    (b"snoop\0\0\0", "a Solaris snoop capture", "convert it: editcap -F pcap FILE out.pcap"),
    (b"GMBU", "a Network Monitor capture", "convert it: editcap -F pcap FILE out.pcap"),
    (b"RRD\0", "an RRD database", "pipe it in: rrdtool fetch FILE AVERAGE | traffic stats -"),
    (b"\x0c\xa5\x01\0", "a file of nfcapd's", "pipe it in: nfdump -r FILE -o csv | traffic stats -"),
    (b"\x0c\xa5\x02\0", "a file of nfcapd's", "pipe it in: nfdump -r FILE -o csv | traffic stats -"),
    (b"SQLite format 3", "an SQLite database", "export a table: sqlite3 -csv -header FILE 'SELECT ...'"),
    (b"ARROW1", "an Arrow or Feather file", "write it as Parquet"),
    (b"Obj\x01", "an Avro file", "write it as Parquet or CSV"),
    (b"%PDF-", "a PDF document", "export the data as CSV"),
    (b"\x02\x21\x4c\x18", "in lz4's legacy format", "pipe it in: lz4 -dc FILE | traffic stats -"),
    (b"\xfd7zXZ", "compressed with xz", "pipe it in: xz -dc FILE | traffic stats -"),
    (b"BZh9", "compressed with bzip2", "pipe it in: bzip2 -dc FILE | traffic stats -"),
    (b"7z\xbc\xaf", "a 7-Zip archive", "unpack it"),
    (b"\xff\xfe\0\0", "text in the UTF-32 encoding", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "text in the UTF-32 encoding", "save it as UTF-8"),
];

impl Input {
    /// A file. It must not be a pipe, which can be read only once.
    pub fn path(path: impl AsRef<Path>) -> Self {
        Self { name: path.as_ref().display().to_string(), place: Place::Path(path.as_ref().to_owned()) }
    }

    /// Bytes in memory.
    pub fn bytes(name: &str, bytes: impl AsRef<[u8]>) -> Self {
        Self { name: name.to_owned(), place: Place::Bytes(bytes.as_ref().into()) }
    }

    /// Sets the name used in messages.
    #[must_use]
    pub fn named(mut self, name: &str) -> Self {
        name.clone_into(&mut self.name);
        self
    }

    /// The name used in messages.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The whole text, decoded, if the input is one JSON object that has a `kind`: a model file.
    pub fn model_text(&self) -> Result<Option<String>> {
        const LARGEST: u64 = 256 << 20;
        let read = || {
            if !matches!(self.open()?.0, Content::Text(_)) {
                return Ok(None);
            }
            let mut bytes = self.open_text()?;
            let mut text = head(&mut bytes, 1 << 16)?;
            let start = String::from_utf8_lossy(&text);
            let mut lines = start.lines().map(str::trim).filter(|line| !line.is_empty());
            let first = lines.next().unwrap_or("").trim_start_matches('\u{feff}');
            let json_lines = first.ends_with('}') && lines.next().is_some_and(|line| line.starts_with('{'));
            let described = ["\"kind\"", "\"version\"", "\"d0\""].iter().any(|key| start.contains(key));
            if !first.starts_with('{') || json_lines || !described {
                return Ok(None);
            }
            text.extend(head(&mut bytes, LARGEST)?);
            Ok(Some(String::from_utf8_lossy(&text).into_owned()).filter(|text| is_model(text)))
        };
        read().map_err(|error: Error| error.in_file(&self.name))
    }

    /// The whole text, decoded, of a file that people write or edit.
    #[doc(hidden)]
    pub fn small_text(&self) -> Result<String> {
        const LARGEST: u64 = 16 << 20;
        let read = || {
            let is_text = matches!(self.open()?.0, Content::Text(_));
            let text = head(&mut self.open_text_without_mark()?, LARGEST)?;
            if !is_text || text.len() as u64 == LARGEST {
                return Err(Error::new("not_small_text", "this is not a small text file").with_help("save it as CSV"));
            }
            Ok(String::from_utf8_lossy(&text).into_owned())
        };
        read().map_err(|error: Error| error.in_file(&self.name))
    }

    pub(crate) fn open(&self) -> Result<(Content, Bytes)> {
        let mut bytes: Bytes = match &self.place {
            Place::Path(path) => Box::new(std::fs::File::open(path).map_err(|error| Error::unreadable(&error))?),
            Place::Bytes(bytes) => Box::new(Cursor::new(Arc::clone(bytes))),
        };
        let magic = head(&mut bytes, 4)?;
        let mut bytes = unpacked(&magic.clone(), Box::new(Cursor::new(magic).chain(bytes)));
        let start = head(&mut bytes, 26)?;
        Ok((recognise(&start)?, Box::new(Cursor::new(start).chain(bytes))))
    }

    /// As UTF-8, unless it is in a legacy code page.
    pub(crate) fn open_text(&self) -> Result<Bytes> {
        Ok(match self.open()? {
            (Content::Text(encoding @ Some(_)), bytes) => {
                Box::new(encoding_rs_io::DecodeReaderBytesBuilder::new().encoding(encoding).build(bytes))
            }
            (_, bytes) => bytes,
        })
    }

    /// Likewise, without a byte-order mark.
    pub(crate) fn open_text_without_mark(&self) -> Result<Bytes> {
        let mut bytes = self.open_text()?;
        let start = Some(head(&mut bytes, 3)?).filter(|start| start != b"\xef\xbb\xbf").unwrap_or_default();
        Ok(Box::new(Cursor::new(start).chain(bytes)))
    }

    /// The bytes as they are stored.
    #[cfg(feature = "parquet")]
    pub(crate) fn seekable(&self) -> Result<Seekable> {
        Ok(match &self.place {
            Place::Path(path) => Seekable::File(std::fs::File::open(path).map_err(|error| Error::unreadable(&error))?),
            Place::Bytes(bytes) => Seekable::Memory(Arc::clone(bytes)),
        })
    }
}

#[cfg(feature = "parquet")]
pub(crate) enum Seekable {
    File(std::fs::File),
    Memory(Arc<[u8]>),
}

/// Other documents have a kind or a version too, but deeper down, or beside their records.
fn is_model(text: &str) -> bool {
    let Some(members) = json::members(text.trim_start_matches('\u{feff}')) else {
        return text.contains("\"kind\"") || text.contains("\"d0\"");
    };
    let has = |wanted: &str| members.iter().any(|(key, _)| key == wanted);
    let has_records = members.iter().any(|(_, value)| value.strip_prefix('[').is_some_and(|items| items.contains('{')));
    has("d0") || has("kind") && has("version") || (has("kind") || has("version")) && !has_records
}

fn head(bytes: &mut Bytes, length: u64) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    bytes.take(length).read_to_end(&mut start).map_err(|error| Error::unreadable(&error))?;
    Ok(start)
}

fn recognise(start: &[u8]) -> Result<Content> {
    if start.is_empty() {
        return Err(Error::new("empty_file", "the file is empty")
            .with_help("give a capture, a log or a table with at least two arrivals"));
    }
    if let Some((_, what, help)) = FOREIGN.iter().find(|foreign| start.starts_with(foreign.0)) {
        return Err(Error::new("unsupported_format", words!("this is {what}, which traffic does not read", what))
            .with_help(*help));
    }
    let zeros_from =
        |first: usize| start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() * 3 > start.len();
    Ok(match start {
        [0xa1, 0xb2, 0xc3, 0xd4, ..] | [0xd4, 0xc3, 0xb2, 0xa1, ..] => Content::Pcap,
        [0xa1, 0xb2, 0x3c, 0x4d, ..] | [0x4d, 0x3c, 0xb2, 0xa1, ..] => Content::Pcap,
        [0xa1, 0xb2, 0xcd, 0x34, ..] | [0x34, 0xcd, 0xb2, 0xa1, ..] => Content::Pcap,
        [0x0a, 0x0d, 0x0d, 0x0a, ..] => Content::Pcapng,
        [b'P', b'A', b'R', b'1', ..] => Content::Parquet,
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => Content::Workbook,
        _ if start.starts_with(crate::cache::MAGIC) => Content::Cache,
        [0xff, 0xfe, ..] => Content::Text(Some(encoding_rs::UTF_16LE)),
        [0xfe, 0xff, ..] => Content::Text(Some(encoding_rs::UTF_16BE)),
        _ if zeros_from(1) && !zeros_from(0) => Content::Text(Some(encoding_rs::UTF_16LE)),
        _ if zeros_from(0) && !zeros_from(1) => Content::Text(Some(encoding_rs::UTF_16BE)),
        _ if start.contains(&0) => {
            return Err(Error::new("unsupported_format", "this is a binary file, but not a capture or a cache")
                .with_help("convert it to pcap, pcapng, CSV, JSON or Parquet"));
        }
        _ => Content::Text(None),
    })
}
