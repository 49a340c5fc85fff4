//! Model files of reference sources. Every other kind is read by `traffic-core`.

use serde::Deserialize;
use serde_json::{Map, Value};
use traffic_core::{Discrete, Error, Model, Result};

use super::{Application, Law, PacketLengths, Shape, Source};

macro_rules! examples {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../sources/", $name, ".json")))),*] };
}

/// The name and the model file of each example source.
pub const EXAMPLES: &[(&str, &str)] =
    examples!("poisson", "ipp", "idp", "superposition", "pareto", "pareto-on-off", "fgn", "sessions");

const KINDS: [&str; 7] = ["poisson", "ipp", "idp", "pareto", "pareto-on-off", "fgn", "sessions"];
const MARKOV_KINDS: [&str; 6] = ["map", "bmap", "slotted", "layered", "per-arrival", "superposition"];

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
enum Body {
    Poisson { rate: f64 },
    Ipp { rate: f64, mean_on: f64, mean_off: f64 },
    Idp { rate: f64, mean_on: f64, mean_off: f64 },
    Pareto { rate: f64, shape: f64 },
    ParetoOnOff { rate: f64, mean_on: f64, mean_off: f64, shape: f64 },
    Fgn { rate: f64, hurst: f64, slot: f64, variation: f64 },
    Sessions { session_gap: LawFile, session_volume: LawFile, applications: Vec<ApplicationFile> },
    Superposition { parts: Vec<Map<String, Value>> },
}

#[derive(Deserialize)]
#[serde(tag = "law", rename_all = "lowercase", deny_unknown_fields)]
enum LawFile {
    Exponential {
        mean: f64,
    },
    Lognormal {
        mean: f64,
        sigma: f64,
    },
    Pareto {
        mean: f64,
        shape: f64,
    },
    Weibull {
        mean: f64,
        shape: f64,
    },
    Gamma {
        mean: f64,
        shape: f64,
    },
    /// The one of those five that fits these values best.
    Fitted {
        values: Vec<f64>,
    },
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ApplicationFile {
    share: f64,
    connection_gap: LawFile,
    connection_volume: LawFile,
    packet_gap: LawFile,
    lengths: Value,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Sizes {
    values: Vec<u64>,
    weights: Vec<f64>,
}

impl Source {
    /// Reads the text of a model file of any kind.
    pub fn from_json(text: &str) -> Result<Self> {
        from_object(Model::open_envelope(text)?)
    }
}

fn parse<T: serde::de::DeserializeOwned>(value: Value) -> Result<T> {
    serde_json::from_value(value).map_err(|error| Error::Invalid(format!("in the model file: {error}")))
}

fn from_object(mut object: Map<String, Value>) -> Result<Source> {
    let kind = object.get("kind").and_then(Value::as_str).unwrap_or_default();
    if kind == "superposition" {
        // One that holds only Markov kinds keeps its family and parameters.
        if let Ok(model) = Model::from_object(object.clone()) {
            return Ok(model.into());
        }
    } else if MARKOV_KINDS.contains(&kind) {
        return Ok(Model::from_object(object)?.into());
    } else if !KINDS.contains(&kind) {
        return Err(Error::Invalid(format!(
            "\"kind\" must be one of {}, {}",
            MARKOV_KINDS.join(", "),
            KINDS.join(", ")
        )));
    }
    object.remove("comment");
    let sizes: Option<Sizes> = object.remove("sizes").map(parse).transpose()?;
    let (size_unit, durations) = Model::take_unit_and_durations(&mut object)?;
    let mut source = match parse(object.into())? {
        Body::Poisson { rate } => Source::poisson(rate),
        Body::Ipp { rate, mean_on, mean_off } => Source::interrupted_poisson(rate, mean_on, mean_off),
        Body::Idp { rate, mean_on, mean_off } => Source::interrupted_deterministic(rate, mean_on, mean_off),
        Body::Pareto { rate, shape } => Source::pareto_renewal(rate, shape),
        Body::ParetoOnOff { rate, mean_on, mean_off, shape } => Source::pareto_on_off(rate, mean_on, mean_off, shape),
        Body::Fgn { rate, hurst, slot, variation } => Source::fgn(rate, hurst, slot, variation),
        Body::Sessions { session_gap, session_volume, applications } => Source::sessions(
            law(session_gap)?,
            law(session_volume)?,
            applications.into_iter().map(application).collect::<Result<_>>()?,
        ),
        Body::Superposition { parts } => {
            let part = |mut part| Model::take_copies(&mut part).and_then(|copies| Ok((from_object(part)?, copies)));
            Source::superposition(parts.into_iter().map(part).collect::<Result<_>>()?)
        }
    }?;
    if let Some(sizes) = sizes {
        source = source.or_sizes(Discrete::new(sizes.values, sizes.weights)?)?;
    }
    Ok(source.described(size_unit, durations))
}

fn law(file: LawFile) -> Result<Law> {
    match file {
        LawFile::Exponential { mean } => Law::new(Shape::Exponential, mean),
        LawFile::Lognormal { mean, sigma } => Law::new(Shape::Lognormal(sigma), mean),
        LawFile::Pareto { mean, shape } => Law::new(Shape::Pareto(shape), mean),
        LawFile::Weibull { mean, shape } => Law::new(Shape::Weibull(shape), mean),
        LawFile::Gamma { mean, shape } => Law::new(Shape::Gamma(shape), mean),
        LawFile::Fitted { values } => {
            let best = Law::choose(&values)?.first().map(|fit| fit.law);
            best.ok_or_else(|| Error::Invalid("none of the five laws fits these values".to_owned()))
        }
    }
}

fn application(file: ApplicationFile) -> Result<Application> {
    let lengths = match file.lengths {
        Value::String(name) => PacketLengths::of_application(&name).ok_or_else(|| {
            Error::Invalid("\"lengths\" must be http, email, napster, ftp, three shares or a law".to_owned())
        })?,
        shares @ Value::Array(_) => PacketLengths::Peaks(parse(shares)?),
        drawn => PacketLengths::Drawn(law(parse(drawn)?)?),
    };
    Application::new(
        file.share,
        law(file.connection_gap)?,
        law(file.connection_volume)?,
        law(file.packet_gap)?,
        lengths,
    )
}
