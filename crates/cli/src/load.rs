//! From paths on the command line to traffic and models.

use std::path::{Path, PathBuf};

use traffic_planner::front::{
    BurstsOption, DscpOption, FitOptions, Inputs, Loaded, MixOptions, QueueOptions, ReadOptions, TargetOptions, WhatIf,
};
use traffic_planner::traces::sources::Source;
use traffic_planner::traces::{Reader, Traffic};
use traffic_planner::traffic_core::message::Words;
use traffic_planner::traffic_core::{Model, Process, SizeUnit, message};
use traffic_planner::{FitSettings, Measured, format};

use crate::console::Console;
use crate::failure::{Failure, MAKE_A_MODEL, Result};
use crate::flags::Flags;

pub fn read(inputs: &Inputs, reader: &Reader, console: &Console) -> Result<Measured> {
    let measured = read_quietly(inputs, reader, console)?;
    console.warn(measured.warnings());
    Ok(measured)
}

/// It says what was read, and leaves the warnings to the caller.
fn read_quietly(inputs: &Inputs, reader: &Reader, console: &Console) -> Result<Measured> {
    console.progress(format!("reading {}", inputs.name()));
    let measured = console.planner.read_with(&inputs.list, reader)?;
    let traffic = measured.traffic();
    let line = reading_line(measured.name(), measured.description(), measured.counted_arrivals(), traffic.duration());
    console.note(line + &mean_volume(traffic).unwrap_or_default());
    Ok(measured)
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

pub fn measured(paths: &[PathBuf], options: &ReadOptions, console: &Console) -> Result<Measured> {
    read(&Inputs::open(paths)?, &options.modelling_reader()?, console)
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

/// With the model that `--init` names.
pub fn fit_settings(options: &FitOptions, bin: Option<f64>, console: &Console) -> Result<FitSettings> {
    let init = options.init.as_deref().map(|path| markov_model(path, console)).transpose()?;
    Ok(options.without_start(bin).init(init))
}

/// Reads the sample of `--bursts-from`.
pub fn sample(path: &Path, options: &ReadOptions, console: &Console) -> Result<Loaded> {
    let inputs = Inputs::open(&[path.to_owned()])?;
    if let Some(source) = console.planner.read_model(&inputs.list[0])? {
        if options.is_about_arrivals() {
            return Err(Failure::usage("the options for captures, logs and durations have no effect on a model")
                .with_help("give them to traffic fit"));
        }
        return Ok(Loaded::Source(source.into()));
    }
    Ok(Loaded::Measured(read_quietly(&inputs, &options.modelling_reader()?, console)?.into()))
}

/// A series with the bursts of that sample.
pub fn filled(paths: &[PathBuf], sample_path: &Path, options: &ReadOptions, console: &Console) -> Result<Measured> {
    let (for_series, for_sample) = options.parted();
    let (series, sample) = (measured(paths, &for_series, console)?, sample(sample_path, &for_sample, console)?);
    console.progress("filling the intervals");
    let filled = console.planner.with_bursts(series, sample.subject())?;
    console.warn(filled.warnings());
    Ok(filled)
}

/// Service times from a model.
#[derive(clap::Args)]
pub struct ServiceModel {
    /// Service times are the gaps of this MAP, as from fit --durations; a speed rescales them
    #[arg(long, value_name = "FILE", help_heading = "Queue")]
    pub service_model: Option<PathBuf>,
}

impl ServiceModel {
    /// The model, and the options of a queue that it serves.
    pub fn read(&self, queue: &QueueOptions, console: &Console) -> Result<(Option<Model>, QueueOptions)> {
        let queue = queue.with_service_model(self.service_model.is_some())?;
        Ok((self.service_model.as_deref().map(|path| markov_model(path, console)).transpose()?, queue))
    }
}

/// The options that make classes.
#[derive(clap::Args)]
pub struct Classes {
    #[command(flatten)]
    mix: Flags<MixOptions>,
    #[command(flatten)]
    dscp: Flags<DscpOption>,
}

impl Classes {
    pub fn is_given(&self) -> bool {
        self.mix.is_given() || self.dscp.dscp.is_some()
    }

    /// What a link is offered: each input as a class, or all as one [`workload`].
    pub fn offered(
        &self,
        paths: &[PathBuf],
        (options, bursts, reader): (&Flags<ReadOptions>, &BurstsOption, Reader),
        (queue, target): (&QueueOptions, Option<&TargetOptions>),
        what_if: &WhatIf,
        console: &Console,
    ) -> Result<Loaded> {
        let (reader, mut inputs) = (reader.dscp(self.dscp.dscp.clone()), Vec::new());
        if self.dscp.dscp.is_some() && bursts.sample.is_some() {
            return Err(
                Failure::usage("--dscp splits a capture, and --bursts-from fills a series").with_help("leave out one")
            );
        } else if !self.mix.takes_apart(if self.dscp.dscp.is_some() { 1 } else { paths.len() }, queue) {
            let whole = workload(paths, (options, bursts), reader, &WhatIf::default(), console)?;
            if self.dscp.dscp.is_some() && matches!(whole, Loaded::Source(_)) {
                return Err(Failure::usage("--dscp splits a capture, and this is a model").with_help("leave it out"));
            }
            inputs.push((paths.first().map(|path| path.display().to_string()).unwrap_or_default(), whole));
        } else if bursts.sample.is_some() {
            return Err(Failure::usage("--bursts-from fills one series, and a mix has several inputs")
                .with_help("fill it first with traffic generate"));
        } else {
            for path in paths {
                let own = Inputs::open(std::slice::from_ref(path))?;
                let loaded = match console.planner.read_model(&own.list[0])? {
                    Some(source) => Loaded::Source(source.into()),
                    None => Loaded::Measured(read_quietly(&own, &reader, console)?.into()),
                };
                inputs.push((own.name(), loaded));
            }
            if inputs.iter().all(|own| matches!(own.1, Loaded::Source(_))) {
                if self.dscp.dscp.is_some() {
                    return Err(
                        Failure::usage("--dscp splits a capture, and these are models").with_help("leave it out")
                    );
                }
                refuse_for_model(options, console)?;
            }
        }
        Ok(self.mix.offered(&console.planner, inputs, (queue, target), what_if)?)
    }
}

/// What a queue is offered: a trace, a model, or a series with the bursts of a sample.
pub fn workload(
    paths: &[PathBuf],
    (options, bursts): (&Flags<ReadOptions>, &BurstsOption),
    reader: Reader,
    what_if: &WhatIf,
    console: &Console,
) -> Result<Loaded> {
    match &bursts.sample {
        Some(sample) => {
            Ok(Loaded::Measured(what_if.apply_to_measured(filled(paths, sample, options, console)?)?.into()))
        }
        None => either(paths, options, reader, what_if, console),
    }
}

/// A trace or a model, whichever the files hold.
pub fn either(
    paths: &[PathBuf],
    options: &Flags<ReadOptions>,
    reader: Reader,
    what_if: &WhatIf,
    console: &Console,
) -> Result<Loaded> {
    let inputs = Inputs::open(paths)?;
    if let [input] = &inputs.list[..]
        && let Some(source) = console.planner.read_model(input)?
    {
        refuse_for_model(options, console)?;
        return Ok(Loaded::Source(what_if.apply(source)?.into()));
    }
    Ok(Loaded::Measured(what_if.apply_to_measured(read(&inputs, &reader, console)?)?.into()))
}

/// The options for reading have no effect on one.
fn refuse_for_model(options: &Flags<ReadOptions>, console: &Console) -> Result<()> {
    if options.changes_sizes() {
        return Err(Failure::usage("--mtu and --overhead change a trace as it is read, and this is a model")
            .with_help("give them to traffic fit"));
    } else if options.picks_rows() {
        return Err(Failure::usage("--where, --pattern and --sheet pick a file's rows, and this is a model")
            .with_help("give them to traffic fit"));
    }
    // Releases took the others, so they are not refused. A model's statistics use the bin.
    for name in options.given.iter().filter(|&&name| name != "bin") {
        let setting = Words::setting(name, None);
        console.doubt([message!(
            "setting_has_no_effect",
            "{setting} is for reading a trace, and has no effect on a model",
            setting
        )]);
    }
    Ok(())
}
