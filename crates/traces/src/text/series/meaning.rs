//! What a series' values are: by the options, by the units and the names, and by the values themselves.

use traffic_core::{Message, message, words};

use super::collect::Series;
use super::counter::Climb;
use crate::error::quoted;
use crate::text::names::{self, Sense};
use crate::text::units::{Quantity, Unit};
use crate::text::usage::Use;
use crate::{Error, Reader, Result, Values};

const SAY_WHICH: &str = "pass `values counts`, rates, counter or bytes, or a unit such as `value-unit req/s` or bit/s";

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// So many in each interval.
    Amount,
    Rate,
    /// So many since some start.
    Counter,
}

/// A series with its meaning.
#[derive(Debug)]
pub(super) struct Part<'a> {
    pub series: &'a Series<'a>,
    pub quantity: Quantity,
    pub form: Form,
    unit: Unit,
}

/// The meaning alone.
#[derive(Debug, Clone, Copy)]
pub(super) struct Meant(Quantity, Form, Unit);

impl<'a> Part<'a> {
    pub fn new(series: &'a Series<'a>, Meant(quantity, form, unit): Meant) -> Self {
        Self { series, quantity, form, unit }
    }

    pub fn meant(&self) -> Meant {
        Meant(self.quantity, self.form, self.unit)
    }

    /// Turns a value into arrivals or bytes, and a rate into those per second.
    pub fn scale(&self) -> f64 {
        if self.form == Form::Rate { self.unit.scale() } else { self.unit.factor }
    }
}

/// `pool` has the series that are added up to this quantity.
pub(super) fn of<'a>(
    pool: &[&'a Series<'a>],
    quantity: Quantity,
    options: &Reader,
    warnings: &mut Vec<Message>,
) -> Result<Vec<Part<'a>>> {
    let given = options.value_unit.as_deref().map(given_unit).transpose()?;
    let given = given.filter(|unit| unit.quantity.is_none_or(|own| own == quantity));
    let climb = Climb::of(pool.iter().map(|series| &series.points[..]));
    let (mut parts, mut first_doubt) = (Vec::new(), None);
    for &series in pool {
        let sense = match given {
            Some(_) if series.cell_unit.is_some_and(|unit| unit.per.is_some()) => series.sense(),
            Some(unit) => {
                Sense { unit: Unit { quantity: Some(quantity), ..unit }, is_unclear: false, ..series.sense() }
            }
            None => series.sense(),
        };
        let (form, doubt) = match options.values {
            Some(Values::Rates) => (Form::Rate, None),
            Some(Values::Counter) => (Form::Counter, None),
            Some(_) => (Form::Amount, None),
            None => form_of(series, sense, &climb)?,
        };
        first_doubt = first_doubt.or(doubt);
        parts.push(Part { series, quantity, form, unit: sense.unit });
    }
    warnings.extend(first_doubt);
    Ok(parts)
}

fn given_unit(text: &str) -> Result<Unit> {
    let unit = Unit::parse(text).filter(|unit| !matches!(unit.quantity, Some(Quantity::Seconds | Quantity::Level)));
    unit.ok_or_else(|| {
        Error::new("unknown_value_unit", words!("{text} is not a unit of traffic", text = quoted(text)))
            .with_help("give `value-unit` one such as req/s, req/min, packets, bit/s, Mbps, kB/s or KiB")
    })
}

/// With a warning if it is a guess.
fn form_of(series: &Series, sense: Sense, climb: &Climb) -> Result<(Form, Option<Message>)> {
    let title = series.title();
    let ask =
        |doubt: &str| Err(Error::new("unclear_series", words!("{title} {doubt}", title, doubt)).with_help(SAY_WHICH));
    let guess = |form: Form, what: &str, remedy: &'static str| {
        Ok((
            form,
            Some(message!("assumed_kind_of_series", "{title} is read as {what}", title, what).with_remedy(remedy)),
        ))
    };
    let is_computed = series.measure.column.usage == Some(Use::Computed);
    let has_counter_suffix = is_computed || series.name().contains("_total");
    let is_silent = sense.unit.quantity.is_none() && series.measure.wished_as.is_none();

    if sense.is_unclear {
        return ask("does not say what unit it has, or per what time");
    } else if series.is_declared_rate() && series.measure.name.eq_ignore_ascii_case("sum") {
        return Err(Error::new(
            "summed_rate",
            words!("{title} adds up samples of a rate, so it is not a rate itself", title),
        )
        .with_help("export the average, or pass `values rates` if each row is one sample"));
    } else if sense.unit.per.is_some() {
        return Ok((Form::Rate, None));
    } else if sense.is_counter
        && (climb.rises_steadily() || climb.fills_32_bits || climb.never_falls() && has_counter_suffix)
    {
        return Ok((Form::Counter, None));
    } else if climb.is_counter() && (climb.is_whole || !is_silent) {
        return guess(
            Form::Counter,
            "a cumulative counter, since it only rises",
            "if not, pass `values counts` or rates",
        );
    } else if climb.may_be_counter() || is_computed && climb.is_whole && climb.rises_steadily() {
        return ask("may or may not be a cumulative counter");
    }
    if is_computed && series.label.split('{').next() == Some("") {
        let remedy = "for a rate of bytes pass `value-unit B/s`, and for increase() pass `values counts`";
        return guess(Form::Rate, "arrivals per second, as rate() gives", remedy);
    } else if is_computed || sense.is_counter && has_counter_suffix && !climb.is_whole {
        return ask("is not a counter, and does not say what else");
    } else if is_silent && !climb.is_whole && !(names::is_generic(&series.measure.name) && climb.mean >= 1.0) {
        return ask("has fractions and no unit, so it could be a rate or an amount per interval");
    } else if is_silent || climb.rises_steadily() {
        let remedy = "if it is a rate or a counter, pass `values rates`, `values counter` or `value-unit`";
        return guess(Form::Amount, "an amount per interval", remedy);
    }
    Ok((Form::Amount, None))
}

/// For series that are added. A rate comes with its mean in the file's own unit, if all its points are at hand.
pub(super) fn description(parts: &[Part], is_whole: bool) -> Option<String> {
    let first = parts.first()?;
    let what = match (first.form, first.quantity) {
        (Form::Amount, Quantity::Bytes) => "bytes per interval",
        (Form::Amount, _) => "counts",
        (Form::Rate, Quantity::Bytes) => "a rate of bytes",
        (Form::Rate, _) => "a rate of arrivals",
        (Form::Counter, Quantity::Bytes) => "a counter of bytes",
        (Form::Counter, _) => "a counter of arrivals",
    };
    let source = match parts {
        [only] if only.series.measure.column.name.is_none() && only.series.measure.column.index == 0 => String::new(),
        [only] => format!(" from {}", only.series.title()),
        _ => format!(" from the sum of {} series", parts.len()),
    };
    if !is_whole || parts.iter().any(|part| part.form != Form::Rate) {
        return Some(format!("{what}{source}"));
    }
    let unit = first.series.cell_unit.filter(|unit| unit.per.is_some()).unwrap_or(first.unit);
    let points = parts.iter().map(|part| part.series.points.len()).max().unwrap_or(1);
    let sum = |part: &Part| part.scale() * part.series.points.iter().map(|point| point.value).sum::<f64>();
    let mean = parts.iter().map(sum).sum::<f64>() / points as f64 / unit.scale();
    let decimals = (3.0 - mean.log10().floor()).clamp(0.0, 6.0) as usize;
    Some(format!(
        "{what}{source} (mean {mean:.decimals$} {})",
        Unit { quantity: Some(first.quantity), ..unit }.written()
    ))
}
