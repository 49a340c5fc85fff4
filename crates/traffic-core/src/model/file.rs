//! Model files. The types that go to disk are apart from those that compute; docs/formats.md describes them.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{
    ArrivalState, Continuous, CountLaw, Discrete, Durations, Error, Form, Gaps, Layer, Layered, Mark, Matrix, Model,
    OutputLengths, PerArrival, Result, SizeUnit, SlotState, Slotted, StateSizes, Superposition, require,
};

/// The version that this release writes, and the newest that it reads.
pub const FORMAT_VERSION: u64 = 1;

type Rows = Vec<Vec<f64>>;

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
enum Body {
    Map {
        d0: Rows,
        d1: Rows,
        initial: Option<Vec<f64>>,
        sizes: Option<Table>,
        #[serde(skip_serializing_if = "Option::is_none")]
        state_sizes: Option<Rows>,
    },
    Bmap {
        d0: Rows,
        marks: Vec<MarkRates>,
        initial: Option<Vec<f64>>,
        sizes: Option<Table>,
    },
    Slotted {
        slot: f64,
        transitions: Rows,
        states: Vec<State>,
        sizes: Option<Table>,
    },
    Layered {
        slot: f64,
        layers: Vec<Chain>,
        offset: f64,
        gain: f64,
        sizes: Option<Table>,
        #[serde(skip_serializing_if = "Option::is_none")]
        state_sizes: Option<Rows>,
    },
    PerArrival {
        gap_ranges: Option<Vec<[f64; 2]>>,
        transitions: Rows,
        states: Vec<Step>,
        sizes: Option<Table>,
    },
    Superposition {
        parts: Vec<Map<String, Value>>,
    },
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    values: Vec<u64>,
    weights: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct DurationTable {
    values: Vec<f64>,
    weights: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct OutputClass {
    from_size: u32,
    values: Vec<u64>,
    weights: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct MarkRates {
    batch: Option<u32>,
    size: Option<u32>,
    rates: Rows,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct State {
    poisson: Option<f64>,
    shift: Option<u64>,
    counts: Option<Table>,
    regularity: Option<f64>,
    span: Option<f64>,
    sizes: Option<Table>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Step {
    exponential: Option<f64>,
    gaps: Option<Vec<f64>>,
    sizes: Option<Table>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Chain {
    transitions: Rows,
    means: Vec<f64>,
}

impl Model {
    /// Reads the text of a model file.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::from_object(Self::open_envelope(text)?)
    }

    /// The text of a model file. Reading it gives this model back exactly.
    pub fn to_json(&self) -> String {
        let mut object = Map::from_iter([("version".to_owned(), FORMAT_VERSION.into())]);
        object.extend(self.to_object());
        let mut text = String::new();
        write_value(&object.into(), 0, &mut text);
        text + "\n"
    }

    /// Parses a model file and checks and removes its version.
    #[doc(hidden)]
    pub fn open_envelope(text: &str) -> Result<Map<String, Value>> {
        let mut object: Map<String, Value> = serde_json::from_str(text.trim_start_matches('\u{feff}'))
            .map_err(|error| Error::Invalid(format!("this is not a JSON model file: {error}")))?;
        match object.remove("version").and_then(|version| version.as_u64()) {
            Some(FORMAT_VERSION) => Ok(object),
            Some(version) if version > FORMAT_VERSION => Err(Error::NewerVersion(version)),
            _ => Err(Error::Invalid(format!("a model file needs \"version\": {FORMAT_VERSION}"))),
        }
    }

    #[doc(hidden)]
    pub fn from_object(mut object: Map<String, Value>) -> Result<Self> {
        object.remove("comment");
        let family = object.remove("family").map(parse).transpose()?;
        let parameters = object.remove("parameters").map(parse).transpose()?.unwrap_or_default();
        let (size_unit, durations) = Self::take_unit_and_durations(&mut object)?;
        let output_lengths = object.remove("output_lengths").map(lower_output_lengths).transpose()?;
        Ok(Self { family, parameters, size_unit, durations, output_lengths, ..lower(parse(object.into())?)? })
    }

    /// Removes these two keys, which a model file of any kind may have.
    #[doc(hidden)]
    pub fn take_unit_and_durations(object: &mut Map<String, Value>) -> Result<(Option<SizeUnit>, Option<Durations>)> {
        let unit = |value: Value| {
            let unit = value.as_str().and_then(SizeUnit::named);
            unit.ok_or_else(|| Error::Invalid(format!("\"size_unit\" is {value}; it must be \"bytes\" or \"tokens\"")))
        };
        let durations = |value: Value| {
            let table: DurationTable = parse(value)?;
            Durations::new(&table.values, table.weights).map_err(within("durations"))
        };
        Ok((object.remove("size_unit").map(unit).transpose()?, object.remove("durations").map(durations).transpose()?))
    }

    /// Removes the number of copies from a part of a superposition.
    #[doc(hidden)]
    pub fn take_copies(part: &mut Map<String, Value>) -> Result<usize> {
        part.remove("version");
        Ok(part.remove("copies").map(parse).transpose()?.unwrap_or(1))
    }

    fn to_object(&self) -> Map<String, Value> {
        let mut object = Map::from_iter([("kind".to_owned(), kind(&self.form).into())]);
        object.extend(self.family.iter().map(|family| ("family".to_owned(), family.as_str().into())));
        if !self.parameters.is_empty() {
            object.insert("parameters".to_owned(), self.parameters.clone().into());
        }
        if let Ok(Value::Object(body)) = serde_json::to_value(raise(&self.form)) {
            object.extend(body);
        }
        if let Some(unit) = self.size_unit {
            object.insert("size_unit".to_owned(), unit.name().into());
        }
        if let Some(durations) = &self.durations {
            let values = durations.iter().map(|(seconds, _)| seconds).collect();
            let table = DurationTable { values, weights: durations.weights().to_vec() };
            object.insert("durations".to_owned(), serde_json::to_value(table).unwrap_or_default());
        }
        if let Some(lengths) = &self.output_lengths {
            let class = |(from_size, lengths): &(u32, Discrete)| OutputClass {
                from_size: *from_size,
                values: lengths.values().to_vec(),
                weights: lengths.weights().to_vec(),
            };
            let classes: Vec<OutputClass> = lengths.classes().iter().map(class).collect();
            object.insert("output_lengths".to_owned(), serde_json::to_value(classes).unwrap_or_default());
        }
        object
    }
}

fn lower_output_lengths(value: Value) -> Result<OutputLengths> {
    let class = |class: OutputClass| Ok((class.from_size, Discrete::new(class.values, class.weights)?));
    OutputLengths::new(each("output_lengths", parse(value)?, class)?).map_err(within("output_lengths"))
}

pub(super) fn kind(form: &Form) -> &'static str {
    match form {
        Form::Continuous(model) if matches!(model.marks(), [(Mark::Batch(1), _)]) => "map",
        Form::Continuous(model) if model.by_state().is_some() => "map",
        Form::Continuous(_) => "bmap",
        Form::Slotted(_) => "slotted",
        Form::Layered(_) => "layered",
        Form::PerArrival(_) => "per-arrival",
        Form::Superposition(_) => "superposition",
    }
}

fn parse<T: DeserializeOwned>(value: Value) -> Result<T> {
    serde_json::from_value(value).map_err(|error| Error::Invalid(format!("in the model file: {error}")))
}

fn within(place: &str) -> impl Fn(Error) -> Error {
    move |error| if let Error::Invalid(message) = error { Error::Invalid(format!("{place}: {message}")) } else { error }
}

fn matrix(name: &str, rows: &Rows) -> Result<Matrix> {
    Matrix::from_rows(rows).map_err(within(name))
}

fn table(name: &str, table: Option<Table>) -> Result<Option<Discrete>> {
    table.map(|table| Discrete::new(table.values, table.weights).map_err(within(name))).transpose()
}

fn each<From, To>(name: &str, items: Vec<From>, convert: impl Fn(From) -> Result<To>) -> Result<Vec<To>> {
    items
        .into_iter()
        .enumerate()
        .map(|(index, item)| convert(item).map_err(within(&format!("{name}[{index}]"))))
        .collect()
}

fn lower(body: Body) -> Result<Model> {
    let finish = |model: Continuous, initial: Option<Vec<f64>>, sizes| {
        let model = initial.into_iter().try_fold(model, Continuous::with_initial)?;
        Ok(table("sizes", sizes)?.into_iter().try_fold(model, Continuous::with_sizes)?.into())
    };
    match body {
        Body::Map { d0, d1, initial, sizes, state_sizes } => {
            let by_state = lower_state_sizes(sizes.as_ref(), state_sizes)?;
            let model: Model = finish(Continuous::map(matrix("d0", &d0)?, matrix("d1", &d1)?)?, initial, sizes)?;
            by_state.into_iter().try_fold(model, Model::with_state_sizes)
        }
        Body::Bmap { d0, marks, initial, sizes } => {
            finish(Continuous::new(matrix("d0", &d0)?, each("marks", marks, lower_mark)?)?, initial, sizes)
        }
        Body::Slotted { slot, transitions, states, sizes } => {
            let shared = table("sizes", sizes)?;
            let states = each("states", states, |state| lower_state(state, shared.as_ref()))?;
            Ok(Slotted::new(slot, matrix("transitions", &transitions)?, states)?.into())
        }
        Body::Layered { slot, layers, offset, gain, sizes, state_sizes } => {
            let by_state = lower_state_sizes(sizes.as_ref(), state_sizes)?;
            let layers =
                each("layers", layers, |layer| Layer::new(matrix("transitions", &layer.transitions)?, layer.means))?;
            let model = Model::from(Layered::new(slot, layers, offset, gain)?).or_sizes(table("sizes", sizes)?)?;
            by_state.into_iter().try_fold(model, Model::with_state_sizes)
        }
        Body::PerArrival { gap_ranges, transitions, states, sizes } => {
            let shared = table("sizes", sizes)?;
            let states = each("states", states, |step| lower_step(step, shared.as_ref()))?;
            Ok(PerArrival::new(gap_ranges.unwrap_or_default(), matrix("transitions", &transitions)?, states)?.into())
        }
        Body::Superposition { parts } => {
            let part =
                |mut part| Model::take_copies(&mut part).and_then(|copies| Ok((Model::from_object(part)?, copies)));
            Ok(Superposition::new(each("parts", parts, part)?)?.into())
        }
    }
}

fn lower_state_sizes(sizes: Option<&Table>, rows: Option<Rows>) -> Result<Option<StateSizes>> {
    let Some(rows) = rows else { return Ok(None) };
    let sizes =
        sizes.ok_or_else(|| Error::Invalid("\"state_sizes\" weighs the values of \"sizes\"; add those".to_owned()))?;
    StateSizes::new(sizes.values.clone(), rows).map(Some).map_err(within("state_sizes"))
}

fn lower_mark(mark: MarkRates) -> Result<(Mark, Matrix)> {
    match (mark.batch, mark.size) {
        (Some(count), None) => Ok((Mark::Batch(count), matrix("rates", &mark.rates)?)),
        (None, Some(size)) => Ok((Mark::Size(size), matrix("rates", &mark.rates)?)),
        _ => Err(Error::Invalid("give either \"batch\" or \"size\"".to_owned())),
    }
}

fn lower_state(state: State, shared_sizes: Option<&Discrete>) -> Result<SlotState> {
    require!(state.poisson.is_some() || state.shift.is_none(), "\"shift\" goes with \"poisson\"");
    let counts = match (state.poisson, table("counts", state.counts)?) {
        (Some(mean), None) => {
            state.shift.map_or(CountLaw::Poisson(mean), |shift| CountLaw::ShiftedPoisson(shift, mean))
        }
        (None, Some(counts)) => CountLaw::Table(counts),
        _ => return Err(Error::Invalid("give either \"poisson\" or \"counts\"".to_owned())),
    };
    let sizes = table("sizes", state.sizes)?.or_else(|| shared_sizes.cloned());
    Ok(SlotState::new(counts)
        .with_sizes(sizes)
        .with_regularity(state.regularity.unwrap_or(0.0))
        .with_span(state.span.unwrap_or(1.0)))
}

fn lower_step(step: Step, shared_sizes: Option<&Discrete>) -> Result<ArrivalState> {
    let gaps = match (step.exponential, step.gaps) {
        (Some(mean), None) => Gaps::Exponential(mean),
        (None, Some(weights)) => Gaps::Weights(weights),
        _ => return Err(Error::Invalid("give either \"exponential\" or \"gaps\"".to_owned())),
    };
    Ok(ArrivalState::new(gaps, table("sizes", step.sizes)?.or_else(|| shared_sizes.cloned())))
}

fn raise(form: &Form) -> Body {
    let table = |law: &Discrete| Table { values: law.values().to_vec(), weights: law.weights().to_vec() };
    match form {
        Form::Continuous(model) => {
            let state_sizes = model.by_state().map(|own| own.1.rows().to_vec());
            let model = model.by_state().map_or(model, |own| &own.0);
            let (d0, initial, sizes) =
                (model.d0().to_rows(), model.initial().map(<[f64]>::to_vec), model.sizes().map(table));
            let mark = |(mark, rates): &(Mark, Matrix)| match *mark {
                Mark::Batch(count) => MarkRates { batch: Some(count), size: None, rates: rates.to_rows() },
                Mark::Size(size) => MarkRates { batch: None, size: Some(size), rates: rates.to_rows() },
            };
            match model.marks() {
                [(Mark::Batch(1), d1)] => Body::Map { d0, d1: d1.to_rows(), initial, sizes, state_sizes },
                marks => Body::Bmap { d0, marks: marks.iter().map(mark).collect(), initial, sizes },
            }
        }
        Form::Slotted(model) => {
            let shared = model.states()[0]
                .sizes()
                .filter(|&sizes| model.states().iter().all(|state| state.sizes() == Some(sizes)));
            let state = |state: &SlotState| {
                let (poisson, shift, counts) = match state.counts() {
                    CountLaw::Poisson(mean) => (Some(*mean), None, None),
                    CountLaw::ShiftedPoisson(shift, mean) => (Some(*mean), Some(*shift), None),
                    CountLaw::Table(counts) => (None, None, Some(table(counts))),
                };
                let regularity = Some(state.regularity()).filter(|&regularity| regularity != 0.0);
                let span = Some(state.span()).filter(|&span| span != 1.0);
                State {
                    poisson,
                    shift,
                    counts,
                    regularity,
                    span,
                    sizes: state.sizes().filter(|_| shared.is_none()).map(table),
                }
            };
            let states = model.states().iter().map(state).collect();
            Body::Slotted {
                slot: model.slot(),
                transitions: model.transitions().to_rows(),
                states,
                sizes: shared.map(table),
            }
        }
        Form::Layered(model) => {
            let chain =
                |layer: &Layer| Chain { transitions: layer.transitions().to_rows(), means: layer.means().to_vec() };
            let layers = model.layers().iter().map(chain).collect();
            Body::Layered {
                slot: model.slot(),
                layers,
                offset: model.offset(),
                gain: model.gain(),
                sizes: model.sizes().map(table),
                state_sizes: model.state_sizes().map(|own| own.rows().to_vec()),
            }
        }
        Form::PerArrival(model) => {
            let step = |state: &ArrivalState| {
                let sizes = state.sizes().map(table);
                match state.gaps() {
                    Gaps::Exponential(mean) => Step { exponential: Some(*mean), gaps: None, sizes },
                    Gaps::Weights(weights) => Step { exponential: None, gaps: Some(weights.clone()), sizes },
                }
            };
            Body::PerArrival {
                gap_ranges: Some(model.ranges().to_vec()),
                transitions: model.transitions().to_rows(),
                states: model.states().iter().map(step).collect(),
                sizes: None,
            }
        }
        Form::Superposition(model) => {
            let part = |(model, copies): &(Model, usize)| {
                [("copies".to_owned(), (*copies).into())].into_iter().chain(model.to_object()).collect()
            };
            Body::Superposition { parts: model.parts().iter().map(part).collect() }
        }
    }
}

/// Writes JSON for people: a list of numbers stays on one line, and absent fields are left out.
fn write_value(value: &Value, depth: usize, text: &mut String) {
    let (brackets, entries): (_, Vec<(Option<&String>, &Value)>) = match value {
        Value::Object(fields) => {
            (['{', '}'], fields.iter().filter(|field| !field.1.is_null()).map(|(k, v)| (Some(k), v)).collect())
        }
        Value::Array(items) => (['[', ']'], items.iter().map(|item| (None, item)).collect()),
        _ => return text.push_str(&value.to_string()),
    };
    let flat = value.is_array() && entries.iter().all(|entry| !entry.1.is_array() && !entry.1.is_object());
    let new_line = |depth: usize| if flat { String::new() } else { format!("\n{}", " ".repeat(depth)) };
    text.push(brackets[0]);
    for (index, (key, entry)) in entries.iter().enumerate() {
        text.push_str(if index > 0 { "," } else { "" });
        text.push_str(&new_line(depth + 1));
        if let Some(key) = key {
            text.push_str(&format!("{}: ", Value::from(key.as_str())));
        }
        write_value(entry, depth + 1, text);
    }
    text.push_str(&new_line(depth));
    text.push(brackets[1]);
}
