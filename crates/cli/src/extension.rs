//! What the name of an output file promises about its content.

use std::path::Path;

use traffic_planner::traffic_core::{Message, message};

use crate::failure::{Failure, Result};

/// Extensions that say what is inside. Any other, such as `.txt` or `.dat`, may hold anything.
const TELLING: &str = "csv tsv json jsonl ndjson html htm xml yaml yml py m pcap pcapng ntar erf parquet arrow feather \
    avro orc xlsx xls ods npy npz mat h5 hdf5 pkl rds db sqlite duckdb pdf png jpg jpeg svg docx \
    js mjs ts jsimg jsimw jmva jmt lqn lqnx r jl ipynb sql toml ini md tex xlsm doc pptx gif webp mp4 snoop etl har";
/// Packings that traffic does not write, each with the program that does.
const PACKINGS: [(&str, &str); 12] = [
    ("zst", "zstd"),
    ("zstd", "zstd"),
    ("lz4", "lz4"),
    ("xz", "xz"),
    ("lzma", "lzma"),
    ("bz2", "bzip2"),
    ("br", "brotli"),
    ("z", "compress"),
    ("zip", "zip"),
    ("7z", "7z"),
    ("tar", "tar"),
    ("tgz", "tar"),
];

/// What an output holds.
#[derive(Debug, Clone, Copy)]
pub struct Content {
    pub name: &'static str,
    /// Those that suit it, the usual one first.
    pub extensions: &'static [&'static str],
    /// Whether an option chose it. That outranks the name.
    pub is_chosen: bool,
}

impl Content {
    pub const MODEL: Self = Self::new("a model as JSON", &["json"]);
    pub const PAGE: Self = Self::new("an HTML page", &["html", "htm"]);

    pub const fn new(name: &'static str, extensions: &'static [&'static str]) -> Self {
        Self { name, extensions, is_chosen: false }
    }
}

#[derive(Debug)]
pub struct Extension {
    /// In lower case, and before any `.gz`; empty if there is none.
    pub format: String,
    pub is_gzip: bool,
}

impl Extension {
    pub fn of(path: &Path) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let unpacked = name.strip_suffix(".gz");
        let format = unpacked.unwrap_or(&name).rsplit_once('.').map_or("", |parts| parts.1).to_owned();
        Self { format, is_gzip: unpacked.is_some() }
    }

    /// Refuses a name that would mislead. If an option chose the content, there is only a warning.
    pub fn check(&self, content: Content, name: &str) -> Result<Option<Message>> {
        let format = &self.format[..];
        if let Some((_, program)) = PACKINGS.iter().find(|packing| packing.0 == format) {
            return Err(Failure::usage(format!("{name}: traffic does not write .{format} files"))
                .with_help(format!("end the name in .gz, or pack the output with {program}")));
        } else if content.extensions.contains(&format) || !TELLING.split(' ').any(|telling| telling == format) {
            return Ok(None);
        } else if content.is_chosen {
            return Ok(Some(message!(
                "misleading_extension",
                "{name} will hold {kind}, although its name says .{format}",
                name,
                kind = content.name,
                format
            )));
        }
        let help = match format {
            "pcapng" => "traffic writes classic pcap, not pcapng: name the file .pcap".to_owned(),
            _ => format!("name it .{}; --help lists any other formats", content.extensions[0]),
        };
        Err(Failure::usage(format!("{name} would hold {}, but its name says .{format}", content.name)).with_help(help))
    }
}
