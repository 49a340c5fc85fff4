//! From paths on the command line to traffic and models.

use std::io::{Seek, Write};
use std::path::{Path, PathBuf};

use traffic_planner::traces::sources::Source;
use traffic_planner::traces::{Input, Reader, Traffic};
use traffic_planner::traffic_core::{Model, Process, SizeUnit};
use traffic_planner::{Measured, Subject, format};

use crate::console::Console;
use crate::failure::{Failure, MAKE_A_MODEL, Result};
use crate::options::read::ReadOptions;
use crate::options::what_if::WhatIf;
use crate::output::is_standard;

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
                let (copy, keeper) =
                    spool(path).map_err(|error| Failure::new(format!("cannot read {name}: {error}")))?;
                inputs.list.push(Input::path(copy).named(&name));
                inputs._copies.push(keeper);
            } else {
                inputs.list.push(Input::path(path));
            }
        }
        Ok(inputs)
    }

    pub(crate) fn name(&self) -> String {
        traffic_planner::name_of(&self.list)
    }

    pub(crate) fn read(&self, reader: &Reader, console: &Console) -> Result<Measured> {
        console.progress(format!("reading {}", self.name()));
        let measured = console.planner.read_with(&self.list, reader)?;
        let traffic = measured.traffic();
        let line =
            reading_line(measured.name(), measured.description(), measured.counted_arrivals(), traffic.duration());
        console.note(line + &mean_volume(traffic).unwrap_or_default());
        console.warn(measured.warnings());
        Ok(measured)
    }
}

pub fn reading_line(name: &str, description: &str, arrivals: Option<u64>, duration: f64) -> String {
    let (start, lasting) = (format!("read {name}: {description}"), format::time_to(duration, 4));
    match arrivals {
        Some(arrivals) if duration > 0.0 => {
            let rates = [(1.0, "s"), (60.0, "min"), (3600.0, "h")]
                .map(|(seconds, unit)| (arrivals as f64 / duration * seconds, unit));
            let (rate, unit) = rates.into_iter().find(|rate| rate.0 >= 1.0).unwrap_or(rates[2]);
            format!("{start}; {} arrivals in {lasting}, {}/{unit}", format::whole(arrivals), format::digits(rate, 4))
        }
        Some(arrivals) => format!("{start}; {} arrivals in {lasting}", format::whole(arrivals)),
        None => format!("{start}; {lasting}"),
    }
}

fn mean_volume(traffic: &Traffic) -> Option<String> {
    let per_second = Some(traffic.total_size()? as f64 / traffic.duration()).filter(|rate| rate.is_finite())?;
    Some(match traffic.size_unit() {
        SizeUnit::Bytes => format!(", {}", format::bit_rate(8.0 * per_second)),
        unit => format!(", {} {unit}/s", format::number(per_second)),
    })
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

pub fn measured(paths: &[PathBuf], options: &ReadOptions, console: &Console) -> Result<Measured> {
    Inputs::open(paths)?.read(&options.modelling_reader()?, console)
}

pub fn source(path: &Path, console: &Console) -> Result<Source> {
    let inputs = Inputs::open(&[path.to_owned()])?;
    console.planner.read_model(&inputs.list[0])?.ok_or_else(|| {
        Failure::new("this is not a model file, which is JSON with a \"version\" and a \"kind\"")
            .in_file(&inputs.name())
            .with_help(MAKE_A_MODEL)
    })
}

pub fn markov_model(path: &Path, console: &Console) -> Result<Model> {
    let source = source(path, console)?;
    source.as_model().cloned().ok_or_else(|| {
        let problem = format!("a source of kind {} is not a Markov model", source.family());
        Failure::new(problem).in_file(&path.display().to_string()).with_help("generate a trace from it, and fit that")
    })
}

/// A trace or a model, whichever the files hold.
pub enum Loaded {
    Measured(Box<Measured>),
    Source(Source),
}

impl Loaded {
    pub fn open(
        paths: &[PathBuf],
        read: &ReadOptions,
        reader: Reader,
        what_if: &WhatIf,
        console: &Console,
    ) -> Result<Self> {
        let inputs = Inputs::open(paths)?;
        if let [input] = &inputs.list[..]
            && let Some(source) = console.planner.read_model(input)?
        {
            if read.changes_sizes() {
                return Err(Failure::usage("--mtu and --overhead change a trace as it is read, and this is a model")
                    .with_help("give them to traffic fit"));
            } else if read.picks_rows() {
                return Err(Failure::usage("--where, --pattern and --sheet pick a file's rows, and this is a model")
                    .with_help("give them to traffic fit"));
            }
            return Ok(Self::Source(what_if.apply(source)?));
        }
        let measured = inputs.read(&reader, console)?;
        Ok(Self::Measured(Box::new(what_if.apply_to_measured(measured)?)))
    }

    pub fn subject(&self) -> Subject<'_> {
        match self {
            Self::Measured(measured) => Subject::Measured(measured),
            Self::Source(source) => Subject::Source(source),
        }
    }
}
