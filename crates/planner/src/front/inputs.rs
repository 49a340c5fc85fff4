//! From paths to inputs.

use std::io::{Seek, Write};
use std::path::{Path, PathBuf};

use traces::Input;
use traffic_core::message;

use crate::error::{Error, Result};
use crate::read::name_of;

/// Whether it is `-`, which stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

/// Inputs that can be read more than once: a pipe is first copied to a temporary file.
pub struct Inputs {
    /// In the order given.
    pub list: Vec<Input>,
    /// Kept only so that the copies live as long as the list.
    _copies: Vec<Box<dyn Send + Sync>>,
}

impl Inputs {
    /// `-` is standard input.
    pub fn open(paths: &[PathBuf]) -> Result<Self> {
        let mut inputs = Self { list: Vec::new(), _copies: Vec::new() };
        for path in paths {
            let name = if is_standard(path) { "standard input".to_owned() } else { path.display().to_string() };
            if is_standard(path) || path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir()) {
                let (copy, keeper) = spool(path).map_err(|error| {
                    let problem =
                        message!("cannot_read", "cannot read {name}: {cause}", name, cause = error.to_string());
                    Error::Front(Box::new(problem))
                })?;
                inputs.list.push(Input::path(copy).named(&name));
                inputs._copies.push(keeper);
            } else {
                inputs.list.push(Input::path(path));
            }
        }
        Ok(inputs)
    }

    pub fn name(&self) -> String {
        name_of(&self.list)
    }
}

/// Copies a stream to a temporary file. On Linux the file has no name, so not even a kill leaves it behind.
fn spool(path: &Path) -> std::io::Result<(PathBuf, Box<dyn Send + Sync>)> {
    let mut copy = tempfile::NamedTempFile::new()?;
    #[cfg(target_os = "linux")]
    let unnamed = Some(PathBuf::from(format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(copy.as_file()))))
        .filter(|link| link.exists() && std::fs::remove_file(copy.path()).is_ok());
    #[cfg(not(target_os = "linux"))]
    let unnamed = None;
    if is_standard(path) {
        std::io::copy(&mut std::io::stdin().lock(), &mut copy)
    } else {
        std::io::copy(&mut std::fs::File::open(path)?, &mut copy)
    }?;
    copy.flush()?;
    copy.rewind()?;
    Ok((unnamed.unwrap_or_else(|| copy.path().to_owned()), Box::new(copy)))
}
