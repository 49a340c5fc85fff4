use std::path::{Path, PathBuf};

use clap::Args;
use traffic_planner::Error;
use traffic_planner::front::{BurstsOption, ReadOptions, WhatIf, units};
use traffic_planner::traces::{self, Arrival, Columns, Format, Traffic};
use traffic_planner::traffic_core::{Process, Seed};

use crate::commands::write::{Destination, check_rows, finish};
use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::flags::Flags;
use crate::load::{self};
use crate::output::Output;

/// Ten terabytes as CSV.
const MOST_GENERATED: f64 = 1e12;

#[derive(Args)]
pub struct Generate {
    /// A model file; or a series of counts, with --bursts-from
    model: PathBuf,
    /// How many arrivals to write
    #[arg(long, value_name = "N", value_parser = units::count, required_unless_present_any = ["duration", "bursts-from"], conflicts_with = "duration")]
    arrivals: Option<u64>,
    /// How long a stretch to write, such as 10min
    #[arg(long, value_parser = units::positive_duration)]
    duration: Option<f64>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    what_if: Flags<WhatIf>,
    #[command(flatten)]
    bursts: Flags<BurstsOption>,
    #[command(flatten)]
    read: Flags<ReadOptions>,
}

impl Generate {
    pub fn run(self, console: &Console) -> Result<()> {
        let inputs: Vec<PathBuf> = std::iter::once(&self.model).chain(&self.bursts.sample).cloned().collect();
        let output = self.destination.open(&inputs, self.read.bin, console)?;
        if let Some(sample) = &self.bursts.sample {
            return self.fill_series(sample, output, console);
        }
        if let Some(name) = self.read.given.iter().find(|&&name| name != "bin") {
            return Err(Failure::usage(format!("--{name} is for reading a series"))
                .with_help("add --bursts-from, or leave it out"));
        }
        self.sample_model(output, console)
    }

    fn fill_series(&self, sample: &Path, output: (Output, Format), console: &Console) -> Result<()> {
        if self.what_if.scale.is_some() || self.what_if.sources.is_some() {
            return Err(Failure::usage("--scale and --sources are for a model, and --bursts-from fills a series")
                .with_help("use --growth"));
        }
        let (for_series, for_sample) = self.read.parted();
        let measured = load::measured(std::slice::from_ref(&self.model), &for_series, console)?;
        let lender = load::sample(sample, &for_sample, console)?;
        let (_, sample, warnings) = console.planner.burst_sample(&measured, lender.subject())?;
        console.warn(&warnings);
        let measured = self.what_if.grown_and_scaled(measured)?;
        let Traffic::Counts(series) = measured.traffic() else { return Err(Error::BurstsNeedSeries.into()) };
        let seconds = self.duration.unwrap_or(f64::INFINITY).min(series.duration());
        check_arrivals(self.arrivals.map_or(series.rate() * seconds, |arrivals| arrivals as f64))?;
        if let Format::Counts(bin) = output.1 {
            check_rows(seconds, bin)?;
        }
        let (end, most) = (series.start_nanos() + (seconds * 1e9).round() as i64, self.arrivals.unwrap_or(u64::MAX));
        self.destination.write(output, sample.columns(series), console, |writer| {
            Ok(sample.fill(series, Seed::new(console.seed), |arrival| {
                let is_wanted = arrival.stamp < end && writer.arrivals() < most;
                if is_wanted { writer.write(arrival).map(|()| true) } else { Ok(false) }
            })?)
        })
    }

    fn sample_model(&self, (mut output, format): (Output, Format), console: &Console) -> Result<()> {
        let (source, seed) = (self.what_if.apply(load::source(&self.model, console)?)?, Seed::new(console.seed));
        let expected =
            self.arrivals.map_or_else(|| source.rate() * self.duration.unwrap_or(0.0), |arrivals| arrivals as f64);
        if let Format::Counts(bin) = format {
            check_rows(expected / source.rate(), bin)?;
            // A slotted model's own slots, so that its counts are exactly those of the model.
            let on_grid = source
                .as_model()
                .filter(|model| model.mean_size().is_none())
                .and_then(|model| model.slot())
                .is_some_and(|slot| (bin / slot - (bin / slot).round()).abs() < 1e-9 && bin >= slot);
            if let Some(duration) = self.duration.filter(|duration| on_grid && (1.0..=1e7).contains(&(duration / bin)))
            {
                let series = source.sample_counts(bin, (duration / bin).round() as usize, seed)?;
                traces::write_counts(&mut output, &series, false)?;
                return finish(output, Some(series.arrivals()), console);
            }
        }
        check_arrivals(expected)?;
        let end = self.duration.map_or(i64::MAX, |duration| (duration * 1e9).round() as i64);
        if let Some(model) = source.as_model() {
            model.check_sampling(expected.max(1024.0))?;
        }
        let mut durations = source.durations().map(|durations| durations.draws(seed));
        let mut draw_output = source.output_lengths().map(|lengths| lengths.drawer(seed));
        self.destination.write((output, format), Columns::of_process(&source), console, |writer| {
            for arrival in source.arrivals(seed).take(self.arrivals.map_or(usize::MAX, |arrivals| arrivals as usize)) {
                match arrival {
                    Ok((time, size)) if time < end => {
                        let arrival = Arrival::new(time, size, durations.as_mut().and_then(Iterator::next));
                        let output_length = draw_output.as_mut().zip(size).map(|(draw, size)| draw(size));
                        writer.write(arrival.with_output_length(output_length))?
                    }
                    Err(error) if end == i64::MAX => return Err(error.into()),
                    _ => break,
                }
            }
            Ok(())
        })
    }
}

fn check_arrivals(expected: f64) -> Result<()> {
    if expected > MOST_GENERATED {
        return Err(Failure::new(format!("{expected:.1e} arrivals are above the limit of {MOST_GENERATED:e}"))
            .with_help("ask for fewer"));
    }
    Ok(())
}
