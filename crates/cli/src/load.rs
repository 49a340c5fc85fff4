//! From paths on the command line to traffic and models.

use std::io::{Seek, Write};
use std::path::{Path, PathBuf};

use queuesim::Demand;
use traces::sources::Source;
use traces::{Input, Reader};
use traffic_core::{Model, Process};

use crate::args::{ReadOptions, WhatIf};
use crate::failure::{Failure, Result};
use crate::measured::Measured;
use crate::output::is_standard;
use crate::{Context, format};

/// Inputs that can be read more than once: a pipe is first copied to a temporary file.
pub struct Inputs {
    pub list: Vec<Input>,
    /// Kept only so that the copies live as long as the list.
    _copies: Vec<Box<dyn Send + Sync>>,
}

impl Inputs {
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

    pub fn name(&self) -> String {
        match &self.list[..] {
            [first, _, _, _, ..] => format!("{} and {} more", first.name(), self.list.len() - 1),
            list => list.iter().map(Input::name).collect::<Vec<_>>().join(", "),
        }
    }

    pub fn read(&self, reader: &Reader, context: &Context) -> Result<Measured> {
        for input in &self.list {
            if input.model_text()?.is_some() {
                return Err(Failure::new("this is a model file, where measured traffic is needed")
                    .in_file(input.name())
                    .with_help("traffic generate makes a trace from it"));
            }
        }
        context.progress(format!("reading {}", self.name()));
        let reading = reader.read(&self.list)?;
        let (arrivals, duration) = (reading.traffic.arrivals(), reading.traffic.duration());
        if arrivals < 2 && !reading.description.contains("capture") {
            return Err(too_few(arrivals).in_file(&self.name()));
        }
        context.note(&reading_line(&self.name(), &reading.description, arrivals, duration));
        context.warn_all(&reading.warnings);
        Ok(Measured::from_reading(self.name(), reading))
    }
}

pub fn too_few(arrivals: u64) -> Failure {
    Failure::new(format!(
        "there is {} arrival, and so no gap to measure",
        if arrivals == 0 { "no" } else { "only one" }
    ))
    .with_help("give a file with at least two")
}

pub fn reading_line(name: &str, description: &str, arrivals: u64, duration: f64) -> String {
    format!("read {name}: {description}; {} arrivals in {}", format::whole(arrivals), format::time_to(duration, 4))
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

pub fn measured(paths: &[PathBuf], options: &ReadOptions, context: &Context) -> Result<Measured> {
    Inputs::open(paths)?.read(&options.reader(context)?, context)
}

pub fn parse_source(input: &Input) -> Result<Option<Source>> {
    input
        .model_text()?
        .map(|text| Source::from_json(&text).map_err(|error| Failure::from(error).in_file(input.name())))
        .transpose()
}

pub fn source(path: &Path) -> Result<Source> {
    let inputs = Inputs::open(&[path.to_owned()])?;
    parse_source(&inputs.list[0])?.ok_or_else(|| {
        Failure::new("this is not a model file, which is JSON with a \"version\" and a \"kind\"")
            .in_file(&inputs.name())
            .with_help("make one with: traffic fit TRACE -o model.json")
    })
}

pub fn markov_model(path: &Path) -> Result<Model> {
    let source = source(path)?;
    source.as_model().cloned().ok_or_else(|| {
        let problem = format!("a source of kind {} is not a Markov model", source.family());
        Failure::new(problem).in_file(&path.display().to_string()).with_help("generate a trace from it, and fit that")
    })
}

/// What a command works on.
pub enum Subject {
    Measured(Box<Measured>),
    Source(Source),
}

impl Subject {
    pub fn load(paths: &[PathBuf], options: &ReadOptions, what_if: &WhatIf, context: &Context) -> Result<Self> {
        let inputs = Inputs::open(paths)?;
        if let [input] = &inputs.list[..]
            && let Some(source) = parse_source(input)?
        {
            return Ok(Self::Source(what_if.apply(source)?));
        }
        Ok(Self::Measured(Box::new(what_if.apply_to_measured(inputs.read(&options.reader(context)?, context)?)?)))
    }

    pub fn demand(&self, context: &Context) -> Result<Demand<'_>> {
        match self {
            Self::Measured(measured) => measured.demand(context),
            Self::Source(source) => Ok(Demand::Process(source)),
        }
    }
}

impl WhatIf {
    pub fn apply(&self, source: Source) -> Result<Source> {
        let source = self.scale.into_iter().try_fold(source, Source::scaled)?;
        Ok(match self.sources {
            Some(copies @ 2..) => Source::superposition(vec![(source, copies as usize)])?,
            _ => source,
        })
    }

    pub fn apply_to_measured(&self, measured: Measured) -> Result<Measured> {
        if self.sources.is_some_and(|copies| copies > 1) {
            return Err(Failure::new("a trace has no independent copies, so --sources needs a model")
                .with_help("make one with: traffic fit TRACE -o model.json"));
        }
        self.scale.into_iter().try_fold(measured, Measured::scaled)
    }
}
