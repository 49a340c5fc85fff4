//! Output files, which appear whole or not at all.

use std::io::Write;
use std::path::{Path, PathBuf};

use atomic_write_file::AtomicWriteFile;
use flate2::write::GzEncoder;
use traffic_planner::front::is_standard;

use crate::console::Console;
use crate::extension::{Content, Extension};
use crate::failure::{Failure, Result};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Where a path leads.
enum Destination {
    /// One that a process has open, by its number.
    Descriptor { is_own: bool, number: String },
    /// It may not exist yet.
    Entry(PathBuf),
}

impl Destination {
    /// Follows links one by one, since the last may dangle, and a descriptor is itself a link to its file.
    fn of(path: &Path) -> std::io::Result<Self> {
        let mut path = std::path::absolute(path)?;
        for _ in 0..MOST_LINKS {
            let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else { return Ok(Self::Entry(path)) };
            let folder = folder.canonicalize()?;
            if folder == Path::new("/dev/fd") || folder.starts_with("/proc") && folder.ends_with("fd") {
                let is_own =
                    !folder.starts_with("/proc") || folder.starts_with(format!("/proc/{}", std::process::id()));
                return Ok(Self::Descriptor { is_own, number: name.to_string_lossy().into_owned() });
            }
            match path.read_link() {
                Ok(target) => path = folder.join(target),
                Err(_) => return Ok(Self::Entry(path)),
            }
        }
        Err(std::io::Error::other("its symbolic links form a loop"))
    }

    /// What tells it from every other file, however a path is spelled: its device and inode, or its place if it is new.
    fn identity(&self, path: &Path) -> Identity {
        #[cfg(unix)]
        if let Ok(metadata) = path.metadata() {
            use std::os::unix::fs::MetadataExt;
            return Identity::Inode(metadata.dev(), metadata.ino());
        }
        match self {
            Self::Entry(entry) => {
                let folder = entry.parent().and_then(|folder| folder.canonicalize().ok()).unwrap_or_default();
                Identity::Path(folder.join(entry.file_name().unwrap_or_default()))
            }
            Self::Descriptor { .. } => Identity::Path(path.to_owned()),
        }
    }

    fn is_descriptor(&self, wanted: &str) -> bool {
        matches!(self, Self::Descriptor { is_own: true, number } if number == wanted)
    }

    fn open(self, path: &Path) -> std::io::Result<Target> {
        Ok(match self {
            _ if self.is_descriptor("1") => Target::Stream(Box::new(std::io::stdout())),
            _ if self.is_descriptor("2") => Target::Stream(Box::new(std::io::stderr())),
            Self::Entry(entry) if entry.is_file() || !entry.exists() => Target::File(AtomicWriteFile::open(entry)?),
            _ => Target::Stream(Box::new(std::fs::OpenOptions::new().append(true).open(path)?)),
        })
    }
}

#[derive(PartialEq)]
enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

/// Whether two outputs would go to one place. Nothing is lost if that is the null device.
pub fn are_one(first: &Path, second: &Path) -> bool {
    let identity = |path: &Path| {
        let path = if is_standard(path) { Path::new("/dev/stdout") } else { path };
        Destination::of(path).map_or_else(|_| Identity::Path(path.to_owned()), |destination| destination.identity(path))
    };
    identity(first) == identity(second) && identity(first) != identity(Path::new("/dev/null"))
}

enum Target {
    /// A descriptor, a device or a pipe.
    Stream(Box<dyn Write + Send>),
    File(AtomicWriteFile),
    Compressed(Box<GzEncoder<Target>>),
}

impl Target {
    fn commit(self) -> std::io::Result<()> {
        match self {
            Self::Stream(mut stream) => stream.flush(),
            Self::File(file) => file.commit(),
            Self::Compressed(encoder) => encoder.finish()?.commit(),
        }
    }

    fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Stream(stream) => stream,
            Self::File(file) => file,
            Self::Compressed(encoder) => encoder,
        }
    }
}

impl Write for Target {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.writer().write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.writer().flush()
    }
}

/// It is opened before the work starts, so that a bad path fails at once. Dropping it leaves nothing behind.
pub struct Output {
    name: String,
    target: Target,
    is_standard: bool,
}

impl Output {
    /// Several, of which no two may go to one place.
    pub fn create_all(
        paths: &[PathBuf],
        contents: impl Iterator<Item = Content>,
        inputs: &[PathBuf],
        console: &Console,
    ) -> Result<Vec<Self>> {
        if (1..paths.len()).any(|later| paths[..later].iter().any(|earlier| are_one(earlier, &paths[later]))) {
            return Err(Failure::usage("two outputs go to the same file").with_help("give each another name"));
        }
        paths.iter().zip(contents).map(|(path, content)| Self::create(path, content, inputs, console)).collect()
    }

    pub fn create(path: &Path, content: Content, inputs: &[PathBuf], console: &Console) -> Result<Self> {
        let name = path.display().to_string();
        if is_standard(path) {
            return if console.json {
                Err(Failure::usage("--json and the output cannot both go to standard output")
                    .with_help("name a file with -o"))
            } else {
                Ok(Self { name, target: Target::Stream(Box::new(std::io::stdout())), is_standard: true })
            };
        }
        let resolved = path.canonicalize().ok().filter(|resolved| resolved.is_file());
        let source =
            |input: &PathBuf| if is_standard(input) { Path::new("/dev/stdin") } else { input }.canonicalize().ok();
        if resolved.is_some() && inputs.iter().any(|input| source(input) == resolved) {
            return Err(Failure::new(format!("{name} is an input, and would be overwritten"))
                .with_help("choose another output file"));
        }
        let extension = Extension::of(path);
        console.doubt(extension.check(content, &name)?);
        let unwritable = |error: std::io::Error| {
            Failure::new(format!("cannot write {name}: {error}"))
                .with_help("check that the folder exists and is writable")
        };
        let destination = Destination::of(path).map_err(unwritable)?;
        let is_standard = destination.is_descriptor("1") && !console.json;
        let mut target = destination.open(path).map_err(unwritable)?;
        if extension.is_gzip {
            target = Target::Compressed(Box::new(GzEncoder::new(target, flate2::Compression::new(3))));
        }
        Ok(Self { name, target, is_standard })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the data goes to standard output, which then has no room for a summary.
    pub fn is_standard(&self) -> bool {
        self.is_standard
    }

    pub fn commit(self) -> Result<()> {
        Ok(self.target.commit()?)
    }

    pub fn write_text(mut self, text: &str) -> Result<()> {
        self.write_all(text.as_bytes())?;
        self.commit()
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let result = self.target.write(bytes);
        result.map_err(|error| std::io::Error::new(error.kind(), format!("{}: {error}", self.name)))
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.target.flush()
    }
}
