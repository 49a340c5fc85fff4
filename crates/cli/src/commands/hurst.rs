use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use hurst::{Analysis, Estimate, Method, Wavelet};
use serde_json::{Value, json};

use crate::args::{ReadOptions, Traces};
use crate::failure::{Failure, Result};
use crate::format::{self, Table};
use crate::load::Inputs;
use crate::{Context, units};

fn methods() -> impl Iterator<Item = Method> {
    Method::ALL.into_iter().chain([Method::PlainRescaledRange])
}

fn method_parser() -> impl TypedValueParser<Value = Method> {
    PossibleValuesParser::new(methods().map(Method::name))
        .try_map(|name| methods().find(|method| method.name() == name).ok_or("unknown method"))
}

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    traces: Traces,
    /// The estimators to run [default: all but rs-plain]
    #[arg(long, value_delimiter = ',', value_parser = method_parser())]
    method: Vec<Method>,
    /// wavelet: the vanishing moments of the Daubechies wavelet [default: 3]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=10))]
    moments: Option<u8>,
    /// wavelet: the octaves to fit, such as 3:10 [default: chosen by goodness of fit]
    #[arg(long, value_name = "FIRST:LAST", value_parser = units::octaves)]
    octaves: Option<(usize, usize)>,
    #[command(flatten)]
    read: ReadOptions,
}

impl Options {
    pub fn run(self, context: &Context) -> Result<()> {
        let (series, bin) = self.series(context)?;
        context.progress("estimating H");
        let methods = if self.method.is_empty() { &Method::ALL[..] } else { &self.method };
        let analysis = if self.moments.is_some() || self.octaves.is_some() {
            let wavelet = Wavelet::new().moments(self.moments.map_or(3, usize::from));
            let wavelet = self.octaves.map_or(wavelet, |(first, last)| wavelet.octaves(first, last));
            let estimate = |&method: &Method| {
                if method == Method::Wavelet { wavelet.estimate(&series) } else { hurst::estimate(&series, method) }
            };
            Analysis::of(&series, methods.iter().map(estimate).collect::<hurst::Result<_>>()?, Some(bin))
        } else {
            hurst::analyse(&series, methods, Some(bin))?
        };
        context.warn_all(&analysis.warnings);
        let estimates: Vec<Value> = analysis.estimates.iter().map(|estimate| estimate_json(estimate, true)).collect();
        let text = format!(
            "{} points, in bins of {}\n\n{}",
            format::whole(series.len() as u64),
            format::time(bin),
            table(&analysis.estimates, bin)
        );
        context.answer(json!({"bin": bin, "points": series.len(), "estimates": estimates}), &text)
    }

    fn series(&self, context: &Context) -> Result<(Vec<f64>, f64)> {
        let (inputs, reader) = (Inputs::open(&self.traces.paths)?, self.read.reader(context)?);
        if let [input] = &inputs.list[..]
            && input.model_text()?.is_none()
            && let Some((mut series, warnings)) = reader.read_series(input)?
        {
            let bin = self.read.bin.unwrap_or(1.0);
            let index = |moment: traces::Moment| match moment {
                traces::Moment::Offset(seconds) => Ok((seconds / bin - 1e-9).ceil() as usize),
                _ => Err(Failure::new("a bare column has no dates")
                    .with_help("give --from and --until as times after its start")),
            };
            series.truncate(self.read.until.map_or(Ok(usize::MAX), index)?);
            series.drain(..self.read.from.map_or(Ok(0), index)?.min(series.len()));
            context.note(&format!(
                "read {}: one column, a series of {} values",
                input.name(),
                format::whole(series.len() as u64)
            ));
            context.warn_all(warnings);
            return Ok((series, bin));
        }
        let measured = inputs.read(&reader, context)?;
        let own = measured.trace("").is_err().then(|| measured.grain()).flatten();
        let counts = measured.counts(self.read.bin.or(own))?;
        Ok((counts.values(), counts.slot()))
    }
}

/// The shortest and longest time scale that an estimate rests on, in seconds.
pub fn scales(estimate: &Estimate, bin: f64) -> [f64; 2] {
    let [first, last] = estimate.range;
    if estimate.method.is_spectral() { [-last, -first] } else { [first, last] }.map(|log| bin * log.exp2())
}

pub fn table(estimates: &[Estimate], bin: f64) -> Table {
    let mut table = Table::with_header(&["method", "H", "95% interval", "scales fitted"]);
    for estimate in estimates {
        let interval =
            estimate.interval().map_or_else(|| "-".to_owned(), |[low, high]| format!("{low:.3} to {high:.3}"));
        let [shortest, longest] = scales(estimate, bin).map(|scale| format::time_to(scale, 2));
        table.push([
            estimate.method.to_string(),
            format!("{:.3}", estimate.h),
            interval,
            format!("{shortest} to {longest}"),
        ]);
    }
    table
}

pub fn estimate_json(estimate: &Estimate, with_diagram: bool) -> Value {
    let mut object = json!({
        "method": estimate.method.name(), "h": estimate.h,
        "ci_low": estimate.interval().map(|interval| interval[0]), "ci_high": estimate.interval().map(|interval| interval[1]),
        "standard_error": estimate.standard_error, "range": estimate.range, "goodness_of_fit": estimate.goodness_of_fit,
    });
    if with_diagram {
        object["diagram"] = estimate
            .diagram
            .iter()
            .map(|point| json!({"x": point.x, "y": point.y, "half_width": point.half_width, "fitted": point.fitted}))
            .collect();
    }
    object
}
