//! Output files, which appear whole or not at all.

use std::io::Write;
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;
use flate2::write::GzEncoder;

use crate::console::Console;
use crate::failure::{Failure, Result};

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

enum Target {
    /// Standard output, a device or a pipe.
    Stream(Box<dyn Write + Send>),
    File(AtomicWriteFile),
    Compressed(Box<GzEncoder<AtomicWriteFile>>),
}

/// It is opened before the work starts, so that a bad path fails at once. Dropping it leaves nothing behind.
pub struct Output {
    name: String,
    target: Target,
}

impl Output {
    pub fn create(path: &Path, inputs: &[PathBuf], console: &Console) -> Result<Self> {
        let name = path.display().to_string();
        if is_standard(path) {
            return if console.json {
                Err(Failure::usage("--json and the output cannot both go to standard output")
                    .with_help("name a file with -o"))
            } else {
                Ok(Self { name, target: Target::Stream(Box::new(std::io::stdout())) })
            };
        }
        let resolved = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let source =
            |input: &PathBuf| if is_standard(input) { Path::new("/dev/stdin") } else { input }.canonicalize().ok();
        if resolved.is_file() && inputs.iter().filter_map(source).any(|input| input == resolved) {
            return Err(Failure::new(format!("{name} is an input, and would be overwritten"))
                .with_help("choose another output file"));
        }
        let target = if path.exists() && !path.is_file() {
            std::fs::OpenOptions::new().write(true).open(path).map(|device| Target::Stream(Box::new(device)))
        } else if path.extension().is_some_and(|extension| extension == "gz") {
            AtomicWriteFile::open(resolved)
                .map(|file| Target::Compressed(Box::new(GzEncoder::new(file, flate2::Compression::new(3)))))
        } else {
            AtomicWriteFile::open(resolved).map(Target::File)
        };
        let target = target.map_err(|error| {
            Failure::new(format!("cannot write {name}: {error}"))
                .with_help("check that the folder exists and is writable")
        })?;
        Ok(Self { name, target })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the data goes to standard output, which then has no room for a summary.
    pub fn is_standard(&self) -> bool {
        self.name == "-"
    }

    pub fn commit(self) -> Result<()> {
        Ok(match self.target {
            Target::Stream(mut stream) => stream.flush(),
            Target::File(file) => file.commit(),
            Target::Compressed(encoder) => encoder.finish().and_then(AtomicWriteFile::commit),
        }?)
    }

    pub fn write_text(mut self, text: &str) -> Result<()> {
        self.write_all(text.as_bytes())?;
        self.commit()
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.target {
            Target::Stream(stream) => stream,
            Target::File(file) => file,
            Target::Compressed(encoder) => encoder,
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let result = self.writer().write(bytes);
        result.map_err(|error| std::io::Error::new(error.kind(), format!("{}: {error}", self.name)))
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.writer().flush()
    }
}
