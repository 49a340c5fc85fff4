use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use traffic_planner::hurst::{Method, Wavelet};
use traffic_planner::traces::{Moment, Reader};
use traffic_planner::{HurstSettings, format};

use crate::console::Console;
use crate::failure::{Failure, Result};
use crate::load::Inputs;
use crate::options::read::{ReadOptions, Traces};
use crate::units;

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
    pub fn run(self, console: &Console) -> Result<()> {
        let settings = HurstSettings::new().methods(&self.method).bin(self.read.bin).wavelet(self.wavelet());
        let (inputs, reader) = (Inputs::open(&self.traces.paths)?, self.read.reader()?);
        let estimates = match self.bare_series(&inputs, &reader, console)? {
            Some(series) => console.planner.hurst_of_series(&series, &settings)?,
            None => console.planner.hurst(&inputs.read(&reader, console)?, &settings)?,
        };
        console.show(&estimates, &estimates.warnings)
    }

    fn wavelet(&self) -> Option<Wavelet> {
        let mut wavelet = Wavelet::new();
        if let Some(moments) = self.moments {
            wavelet = wavelet.moments(moments.into());
        }
        if let Some((first, last)) = self.octaves {
            wavelet = wavelet.octaves(first, last);
        }
        (self.moments.is_some() || self.octaves.is_some()).then_some(wavelet)
    }

    /// The values within the window, if the input is one column of real numbers.
    fn bare_series(&self, inputs: &Inputs, reader: &Reader, console: &Console) -> Result<Option<Vec<f64>>> {
        let [input] = &inputs.list[..] else { return Ok(None) };
        if input.model_text()?.is_some() {
            return Ok(None);
        }
        let Some((mut series, warnings)) = reader.read_series(input)? else { return Ok(None) };
        let index = |moment: Moment| match moment {
            Moment::Offset(seconds) => Ok((seconds / self.read.bin.unwrap_or(1.0) - 1e-9).ceil() as usize),
            _ => Err(Failure::new("a bare column has no dates")
                .with_help("give --from and --until as times after its start")),
        };
        if let Some(until) = self.read.until {
            series.truncate(index(until)?);
        }
        if let Some(from) = self.read.from {
            series.drain(..index(from)?.min(series.len()));
        }
        let length = format::whole(series.len() as u64);
        console.note(format!("read {}: one column, a series of {length} values", input.name()));
        console.warn(warnings);
        Ok(Some(series))
    }
}
