//! Measured traffic as bytes, to hand it to another process of the same version. It is no file format.

use bincode::config::standard;
use bincode::{Decode, Encode};
use traces::{Basis, Evidence, Field, Moment, Traffic, Zoning};
use traffic_core::{CountSeries, Message, Seed, SizeUnit, Trace};

use crate::measure::measured::{Measured, OneWay};
use crate::warning::Warning;

const VERSION: &str = env!("CARGO_PKG_VERSION");
const FIELDS: [Field; 4] = [Field::Time, Field::Size, Field::Duration, Field::Count];
const BASES: [Basis; 5] = [Basis::Option, Basis::Layout, Basis::Declared, Basis::Name, Basis::Values];

/// `None` if it has been grown or scaled, which a snapshot does not keep.
pub(crate) fn to_bytes(measured: &Measured) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    put(&mut bytes, VERSION)?;
    put_measured(&mut bytes, measured)?;
    Some(bytes)
}

/// `None` if the bytes are damaged, or from another version.
pub(crate) fn from_bytes(mut bytes: &[u8], seed: Seed) -> Option<Measured> {
    let version: String = take(&mut bytes)?;
    if version == VERSION { take_measured(&mut bytes, seed) } else { None }
}

fn put(bytes: &mut Vec<u8>, value: impl Encode) -> Option<()> {
    bincode::encode_into_std_write(value, bytes, standard()).ok().map(drop)
}

fn take<T: Decode<()>>(bytes: &mut &[u8]) -> Option<T> {
    bincode::decode_from_std_read(bytes, standard()).ok()
}

fn put_json(bytes: &mut Vec<u8>, value: &impl serde::Serialize) -> Option<()> {
    put(bytes, serde_json::to_string(value).ok()?)
}

fn take_json<T: serde::de::DeserializeOwned>(bytes: &mut &[u8]) -> Option<T> {
    serde_json::from_str(&take::<String>(bytes)?).ok()
}

fn put_measured(bytes: &mut Vec<u8>, measured: &Measured) -> Option<()> {
    if measured.growth != 1.0 || measured.scale != 1.0 || measured.filling.is_some() || measured.mixture.is_some() {
        return None;
    }
    put(bytes, &measured.name)?;
    match &measured.traffic {
        Traffic::Arrivals(trace) => put_trace(bytes, trace)?,
        Traffic::Counts(series) => put_counts(bytes, series)?,
    }
    put(bytes, (&measured.description, measured.coarse_tick, measured.has_stragglers))?;
    put_json(bytes, &measured.bytes_counted)?;
    put_json(bytes, &measured.warnings().iter().map(Warning::message).collect::<Vec<_>>())?;
    let from = match measured.from {
        Some(Moment::Offset(seconds)) => (Some(seconds), None),
        Some(Moment::Stamp(nanos)) => (None, Some(nanos)),
        _ => (None, None),
    };
    put(bytes, from)?;
    let zoning = match &measured.zoning {
        Zoning::Named(name) => (false, Some(name), None),
        Zoning::Offsets(offsets) => (false, None, Some(offsets)),
        other => (*other == Zoning::AsWritten, None, None),
    };
    put(bytes, zoning)?;
    put(bytes, (measured.evidence.len(), measured.directions.len()))?;
    for own in &measured.evidence {
        let field = FIELDS.iter().position(|field| *field == own.field)?;
        put(bytes, (field, &own.column, BASES.iter().position(|basis| *basis == own.basis)?))?;
    }
    for way in &measured.directions {
        put_json(bytes, &way.option)?;
        put_measured(bytes, &way.measured)?;
    }
    Some(())
}

fn take_measured(bytes: &mut &[u8], seed: Seed) -> Option<Measured> {
    let (name, is_counts): (String, bool) = take(bytes)?;
    let traffic = if is_counts { Traffic::Counts(take_counts(bytes)?) } else { Traffic::Arrivals(take_trace(bytes)?) };
    let mut measured = Measured::new(&name, traffic, seed);
    (measured.description, measured.coarse_tick, measured.has_stragglers) = take(bytes)?;
    measured.bytes_counted = take_json(bytes)?;
    measured.warnings.relay(&take_json::<Vec<Message>>(bytes)?);
    let (offset, stamp): (Option<f64>, Option<i64>) = take(bytes)?;
    measured.from = offset.map(Moment::Offset).or(stamp.map(Moment::Stamp));
    let (is_as_written, name, offsets): (bool, Option<_>, Option<_>) = take(bytes)?;
    let otherwise = if is_as_written { Zoning::AsWritten } else { Zoning::Unstated };
    measured.zoning = name.map(Zoning::Named).or(offsets.map(Zoning::Offsets)).unwrap_or(otherwise);
    let (columns, directions): (usize, usize) = take(bytes)?;
    for _ in 0..columns {
        let (field, column, basis): (usize, String, usize) = take(bytes)?;
        measured.evidence.push(Evidence::new(*FIELDS.get(field)?, column, *BASES.get(basis)?));
    }
    for _ in 0..directions {
        measured.directions.push(OneWay { option: take_json(bytes)?, measured: take_measured(bytes, seed)? });
    }
    Some(measured)
}

fn unit(is_tokens: bool) -> SizeUnit {
    if is_tokens { SizeUnit::Tokens } else { SizeUnit::Bytes }
}

fn put_trace(bytes: &mut Vec<u8>, trace: &Trace) -> Option<()> {
    let is_tokens = trace.size_unit() == SizeUnit::Tokens;
    put(bytes, (false, trace.start_nanos(), trace.times_nanos(), trace.sizes(), is_tokens))?;
    put(bytes, (trace.durations_nanos(), trace.output_lengths(), trace.prefixes()))?;
    put(bytes, trace.classes().map(|classes| (classes, trace.class_names())))
}

fn take_trace(bytes: &mut &[u8]) -> Option<Trace> {
    let (start, times, sizes, is_tokens): (i64, Vec<i64>, _, _) = take(bytes)?;
    let stamps = times.into_iter().map(|time| start.checked_add(time)).collect::<Option<_>>()?;
    let mut trace = Trace::new(stamps, sizes).ok()?.with_size_unit(unit(is_tokens));
    if let Some(durations) = take(bytes)? {
        trace = trace.with_durations(durations).ok()?;
    }
    if let Some(lengths) = take(bytes)? {
        trace = trace.with_output_lengths(lengths).ok()?;
    }
    if let Some(prefixes) = take(bytes)? {
        trace = trace.with_prefixes(prefixes).ok()?;
    }
    if let Some((classes, names)) = take(bytes)? {
        trace = trace.with_classes(classes, names).ok()?;
    }
    Some(trace)
}

fn put_counts(bytes: &mut Vec<u8>, series: &CountSeries) -> Option<()> {
    let (counts, is_tokens) = (series.is_counted().then(|| series.counts()), series.size_unit() == SizeUnit::Tokens);
    put(bytes, (true, series.start_nanos(), series.slot(), counts, series.sizes(), is_tokens, series.mean_duration()))
}

fn take_counts(bytes: &mut &[u8]) -> Option<CountSeries> {
    let (start, slot, counts, sizes, is_tokens) = take(bytes)?;
    let series = match counts {
        Some(counts) => CountSeries::new(slot, counts, sizes),
        None => CountSeries::of_bytes(slot, Option::unwrap_or_default(sizes)),
    };
    let series = series.ok()?.starting_at(start).with_size_unit(unit(is_tokens));
    match take(bytes)? {
        Some(seconds) => series.with_mean_duration(seconds).ok(),
        None => Some(series),
    }
}
