//! Several kinds of traffic on one link.

use std::sync::Arc;

use traces::{Strand, Traffic};
use traffic_core::message::Words;
use traffic_core::{MOST_CLASSES, NANOS_PER_SECOND, Seed, Trace, message, require};

use super::doubt::LinkDoubt;
use super::piece::{NEARLY_AS_LONG, Piece};
use crate::ahead::horizon::date_of;
use crate::ahead::trend::DAY;
use crate::error::{Error, Result};
use crate::measure::measured::{Measured, Mixture, OneWay};
use crate::measure::steadiness::HOUR;
use crate::planner::{Planner, Stream};
use crate::released::subject::Subject;
use crate::warning::Doubt;

/// A mix has at most so many arrivals, or as many as its traces have. Each trial of a search then takes about a second.
const MOST_ARRIVALS: f64 = 2e7;
/// A mix of models alone has so many.
const DRAWN_ARRIVALS: u64 = 4_000_000;

/// One kind of traffic in a mix.
#[derive(Clone, Copy)]
pub struct Class<'a> {
    name: &'a str,
    subject: Subject<'a>,
    users: f64,
}

impl<'a> Class<'a> {
    /// A trace, a series or a model, as it is.
    pub fn new(name: &'a str, subject: impl Into<Subject<'a>>) -> Self {
        Self { name, subject: subject.into(), users: 1.0 }
    }

    /// With so many times its users; see [`Measured::grown`].
    #[must_use]
    pub fn times(self, users: f64) -> Self {
        Self { users, ..self }
    }

    fn measured(&self) -> Option<&'a Measured> {
        if let Subject::Measured(measured) = self.subject { Some(measured) } else { None }
    }

    fn piece(&self) -> Piece<'a> {
        match self.subject {
            Subject::Measured(measured) => Piece::Measured(&measured.traffic),
            Subject::Source(source) => Piece::Model(source),
        }
    }
}

/// What all directions of a mix share.
struct Recipe<'a> {
    classes: &'a [Class<'a>],
    span: f64,
    start: i64,
    seed: Seed,
}

impl Planner {
    /// The classes on one link, as single arrivals. They start together and last as long as the longest: a shorter one
    /// is repeated, and a model is sampled. Warnings say so.
    ///
    /// Results about it have figures for each class. With priority, an earlier class is served first.
    pub fn mix(&self, classes: &[Class]) -> Result<Measured> {
        self.mixed(classes, None).map_err(Error::released)
    }

    /// Models alone are sampled for at most `budget` arrivals.
    pub(crate) fn mixed<'a>(&self, classes: &[Class<'a>], budget: Option<u64>) -> Result<Measured> {
        check(classes)?;
        let longest = classes
            .iter()
            .filter_map(Class::measured)
            .max_by(|a, b| a.traffic.duration().total_cmp(&b.traffic.duration()));
        let (span, start) = match longest {
            Some(longest) => (span_that_fits(classes, longest.traffic.duration()), longest.traffic.start_nanos()),
            None => (
                budget.map_or(DRAWN_ARRIVALS as f64, |own| MOST_ARRIVALS.min(own as f64)) / rate_within(classes, 1.0),
                0,
            ),
        };
        let recipe = Recipe { classes, span, start, seed: self.seed_of(Stream::Reading) };
        let name = classes.iter().map(|class| class.name).collect::<Vec<_>>().join(" + ");
        let mut mix = recipe.measured(&name, &classes.iter().copied().map(Some).collect::<Vec<_>>())?;
        let part = |class: &Class| format!("{} × {}", class.users, class.name);
        mix.description = format!("a mix of {}", classes.iter().map(part).collect::<Vec<_>>().join(" and "));
        mix.bytes_counted = longest.map_or_else(Words::default, |longest| longest.bytes_counted.clone());
        mix.warnings.add_all(recipe.doubts(&mix));
        let source =
            |class: &Class<'a>| if let Subject::Source(own) = class.subject { Some((own, class.users)) } else { None };
        let sources: Option<Vec<_>> = classes.iter().map(source).collect();
        mix.superposed = sources.and_then(|parts| self.superposition(&parts).ok()).map(Arc::new);
        let (ways, is_by_load) = directions(classes);
        for (name, option, own) in ways {
            mix.directions.push(OneWay { option, measured: recipe.measured(&name, &own)? });
        }
        mix.warnings.add_all(is_by_load.then_some(Doubt::Link(LinkDoubt::PairedByLoad)));
        Ok(mix)
    }
}

fn check(classes: &[Class]) -> Result<()> {
    require!(
        (1..=MOST_CLASSES).contains(&classes.len()),
        "a mix has 1 to {MOST_CLASSES} classes, not {}",
        classes.len()
    );
    let unit_of = |class: &Class| class.subject.workload().unit_of_sizes();
    let unit = classes.iter().find_map(unit_of);
    for class in classes {
        require!(
            class.users > 0.0 && class.users.is_finite(),
            "each factor of a mix must be above 0, not {}",
            class.users
        );
        let problem = match class.measured() {
            _ if unit_of(class).is_some_and(|own| Some(own) != unit) => {
                message!("unlike_size_units", "its sizes are not in the unit of the other inputs")
            }
            Some(measured) if !measured.class_names().is_empty() || measured.filling.is_some() => {
                message!("cannot_be_mixed", "traffic that has classes or borrowed bursts cannot be a class of a mix")
                    .with_remedy("leave out `dscp` and `bursts-from`")
            }
            Some(measured) if measured.traffic.rate() == 0.0 => return Err(Error::NoRate.in_file(class.name)),
            _ => continue,
        };
        return Err(Error::Front(Box::new(problem)).in_file(class.name));
    }
    Ok(())
}

fn rate_within(classes: &[Class], span: f64) -> f64 {
    classes.iter().map(|class| class.users * class.piece().rate_within(span)).sum()
}

/// Halved until the arrivals are few enough.
fn span_that_fits(classes: &[Class], mut span: f64) -> f64 {
    let held: usize = classes.iter().filter_map(|class| Some(class.measured()?.trace()?.arrivals())).sum();
    while span * rate_within(classes, span) > MOST_ARRIVALS.max(2.0 * held as f64) {
        span /= 2.0;
    }
    span
}

type Way<'a> = (String, Words, Vec<Option<Class<'a>>>);

/// The two directions, if any input has two; and whether they had to be paired by their loads.
fn directions<'a>(classes: &[Class<'a>]) -> (Vec<Way<'a>>, bool) {
    let ways_of = |class: &Class<'a>| class.measured().map_or(&[][..], |measured| &measured.directions[..]);
    let names = |class: &Class<'a>| ways_of(class).iter().map(|way| &way.measured.name).collect::<Vec<_>>();
    let with = |class: &Class<'a>, way: &'a OneWay| Class { subject: Subject::Measured(&way.measured), ..*class };
    if classes.iter().all(|class| names(class) == names(&classes[0])) {
        let way = |(place, first): (usize, &OneWay)| {
            let own = classes.iter().map(|class| Some(with(class, &ways_of(class)[place]))).collect();
            (first.measured.name.clone(), first.option.clone(), own)
        };
        return (ways_of(&classes[0]).iter().enumerate().map(way).collect(), false);
    }
    let load = |way: &&OneWay| way.measured.traffic.total_size().unwrap_or(way.measured.traffic.arrivals());
    let busier =
        |class: &Class<'a>| Some(ways_of(class).iter().max_by_key(load).map_or(*class, |way| with(class, way)));
    let quieter = |class: &Class<'a>| ways_of(class).iter().min_by_key(load).map(|way| with(class, way));
    let ways = vec![
        ("the busier way of each".to_owned(), Words::default(), classes.iter().map(busier).collect()),
        ("the quieter way of each".to_owned(), Words::default(), classes.iter().map(quieter).collect()),
    ];
    (ways, true)
}

impl Recipe<'_> {
    /// `own` has each class as it is in this direction, if it is there at all.
    fn measured(&self, name: &str, own: &[Option<Class>]) -> Result<Measured> {
        let trace = self.trace(own, 1.0)?;
        let series = |(place, class): (usize, &Option<Class>)| {
            let series = class.as_ref()?.measured().filter(|measured| measured.interval().is_some())?;
            Some((share_of(&trace, place), series.copied(self.seed)))
        };
        let mixture = Mixture {
            users: self.classes.iter().map(|class| class.users).collect(),
            series: own.iter().enumerate().filter_map(series).collect(),
            is_drawn: self.classes.iter().all(|class| class.measured().is_none()),
        };
        // As with growth, the margin goes by the users that were measured. Copies of them vary less than others would.
        let fewest = own.iter().flatten().map(|class| class.users).fold(f64::INFINITY, f64::min);
        let ungrown = (fewest > 1.0 && !mixture.is_drawn).then(|| self.trace(own, fewest)).transpose()?;
        let measured = Measured::new(name, Traffic::Arrivals(trace), self.seed);
        Ok(measured.mixed(Arc::new(mixture), ungrown.map(Traffic::Arrivals)))
    }

    /// With the users of each over `divisor`.
    fn trace(&self, own: &[Option<Class>], divisor: f64) -> Result<Trace> {
        let mut strands = Vec::new();
        for (class, stream) in own.iter().zip(0..) {
            let strand = |class: Class| {
                let strand = class.piece().strand(class.users / divisor, self.span, self.seed.derive(stream));
                strand.map_err(|error| error.in_file(class.name))
            };
            strands.push(class.map(strand).transpose()?);
        }
        let names = self.classes.iter().map(|class| class.name.to_owned()).collect();
        Ok(Strand::merged(&strands, names, self.start, (self.span * NANOS_PER_SECOND).round() as i64)?)
    }

    fn doubts(&self, mix: &Measured) -> Vec<Doubt> {
        let (span, mut doubts) = (self.span, Vec::new());
        for class in self.classes {
            let (name, workload) = (class.name.to_owned(), class.subject.workload());
            let of_input = class.measured().into_iter().flat_map(|measured| {
                measured.warnings().iter().map(|warning| warning.0.clone()).chain(measured.queueing_doubt())
            });
            doubts.extend(of_input.map(|doubt| Doubt::About(name.clone(), Box::new(doubt))));
            let has_sizes = |class: &Class| class.subject.workload().unit_of_sizes().is_some();
            if workload.unit_of_sizes().is_none() && self.classes.iter().any(has_sizes) {
                doubts.push(Doubt::Link(LinkDoubt::WithoutSizes { name: name.clone() }));
            }
            match class.piece().duration() {
                Some(own) if own > span => doubts.push(Doubt::Link(LinkDoubt::Cut { name, own, span })),
                Some(own) if own < (1.0 - NEARLY_AS_LONG) * span => {
                    doubts.push(Doubt::Link(LinkDoubt::Repeated { name, own, span }));
                }
                _ => {}
            }
        }
        if self.classes.iter().any(|class| class.users > 1.0 && class.measured().is_some()) {
            doubts.push(Doubt::GrowthOfLikeUsers);
        }
        doubts.extend(mix.is_drawn().then(|| Doubt::Link(LinkDoubt::Drawn { arrivals: mix.traffic.arrivals() })));
        doubts.extend(self.times_of_day_apart().map(|apart| Doubt::Link(LinkDoubt::OtherTimeOfDay { apart })));
        doubts
    }

    /// Among those that are long enough to have a time of day, if it is over an hour.
    fn times_of_day_apart(&self) -> Option<f64> {
        let long = self
            .classes
            .iter()
            .filter_map(Class::measured)
            .filter(|own| own.traffic.duration().min(self.span) > DAY / 4.0);
        let off = |start: i64| ((start - self.start) as f64 / NANOS_PER_SECOND).rem_euclid(DAY);
        long.filter_map(date_of)
            .map(|start| off(start).min(DAY - off(start)))
            .reduce(f64::max)
            .filter(|&apart| apart > HOUR)
    }
}

/// That of one class in the sizes, or else in the arrivals.
pub(crate) fn share_of(trace: &Trace, class: usize) -> f64 {
    let (mut own, mut all) = (0u64, 0u64);
    for (index, &its) in trace.classes().unwrap_or(&[]).iter().enumerate() {
        let amount = trace.sizes().map_or(1, |sizes| sizes[index].into());
        (own, all) = (own + if usize::from(its) == class { amount } else { 0 }, all + amount);
    }
    if all == 0 { 1.0 } else { own as f64 / all as f64 }
}
