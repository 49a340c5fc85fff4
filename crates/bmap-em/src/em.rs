use rayon::prelude::*;
use traffic_core::numerics::ascent::{Ascent, Budget, ascend, ascend_until_still};
use traffic_core::numerics::kernel::MAX_KERNEL_STATES;
use traffic_core::{Continuous, Error, Fitted, Mark, Model, Procedure, Process, Result, Seed, Trace, message, require};

use crate::observations::{Marks, Observations};
use crate::parameters::Parameters;
use crate::starts::Outline;
use crate::step::Stepper;

/// The most states that the EM fits.
pub const MAX_STATES: usize = MAX_KERNEL_STATES;

/// Starts are compared on about this many gaps, and state counts on three times as many.
const TRIAL_GAPS: usize = 50_000;
/// The default tolerances: of the gain in log-likelihood, and as printed of the change in each parameter.
pub(crate) const LEAST_GAIN: f64 = 1e-7;
const LEAST_CHANGE: f64 = 1e-4;
const BIC_STATES: [usize; 7] = [1, 2, 3, 4, 5, 6, 8];

/// The settings of a fit.
#[derive(Debug, Clone)]
pub struct Em {
    states: Option<usize>,
    marks: Marks,
    /// Whether the procedure decides how the length classes are found.
    are_classes_open: bool,
    mmpp: bool,
    start: Option<Continuous>,
    starts: usize,
    iterations: usize,
    tolerance: Option<f64>,
    procedure: Procedure,
    seed: Seed,
    vectorised: bool,
}

impl Em {
    /// A MAP with this many states.
    pub fn new(states: usize) -> Self {
        Self { states: Some(states), ..Self::by_bic() }
    }

    /// A MAP with the number of states, up to 8, that has the best Bayesian information criterion.
    pub fn by_bic() -> Self {
        Self {
            states: None,
            marks: Marks::None,
            are_classes_open: false,
            mmpp: false,
            start: None,
            starts: 8,
            iterations: 500,
            tolerance: None,
            procedure: Procedure::Improved,
            seed: Seed::default(),
            vectorised: true,
        }
    }

    /// Goes on from this model alone. Its states, its marks and its rates of 0 are kept.
    pub fn from_start(start: Continuous) -> Self {
        Self { states: Some(start.states()), start: Some(start), ..Self::by_bic() }
    }

    /// Fits a BMAP with these marks.
    #[must_use]
    pub fn marks(self, marks: Marks) -> Self {
        Self { marks, are_classes_open: false, ..self }
    }

    /// Fits a BMAP with this many length classes: found by clustering, or as printed of equal width.
    #[must_use]
    pub fn size_classes(self, classes: usize) -> Self {
        Self { marks: Marks::Clusters(classes), are_classes_open: true, ..self }
    }

    /// Lets no arrival change the state, which gives an MMPP.
    #[must_use]
    pub fn mmpp(self) -> Self {
        Self { mmpp: true, ..self }
    }

    /// Sets the most iterations over the whole trace; 500 by default.
    #[must_use]
    pub fn iterations(self, iterations: usize) -> Self {
        Self { iterations, ..self }
    }

    /// Sets the gain per iteration, relative to the log-likelihood, below which to stop; 1e-7 by default. As
    /// printed, it is the change of each parameter, with rates per mean gap; 1e-4 by default.
    ///
    /// With 0, exactly the given number of plain iterations run, from one start. An open number of states is
    /// chosen before them.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// Sets how many starts race on an excerpt of the trace; 8 by default.
    #[must_use]
    pub fn starts(self, starts: usize) -> Self {
        Self { starts, ..self }
    }

    /// Sets the seed of the starts.
    #[must_use]
    pub fn seed(self, seed: Seed) -> Self {
        Self { seed, ..self }
    }

    /// As printed, every iteration is a plain EM step, they stop on the change of the parameters (section 3.2), and
    /// length classes have equal widths. Improved, they are accelerated by SQUAREM, and stop on the likelihood.
    #[must_use]
    pub fn procedure(self, procedure: Procedure) -> Self {
        Self { procedure, ..self }
    }

    /// Does without the vector instructions that are otherwise chosen at run time.
    #[must_use]
    pub fn scalar(self) -> Self {
        Self { vectorised: false, ..self }
    }

    /// Fits the trace. The log-likelihood is that of its gaps, given the first arrival.
    pub fn fit(&self, trace: &Trace) -> Result<Fitted> {
        self.check(trace)?;
        let (observations, start) = self.start(trace)?;
        let states = start.initial.len();
        let mut stepper = Stepper::new(&observations, &observations.excerpt(usize::MAX), states, self.vectorised);
        if self.start.is_some() {
            stepper.allow(&start);
        }
        let ascent = match self.procedure {
            Procedure::Printed => climb_as_printed(&mut stepper, &start, self.budget(), trace.rate()),
            _ => climb(&mut stepper, &start, self.budget()),
        };
        let ascent = ascent.ok_or_else(|| {
            Error::Unsuitable(
                "the starting model gives this trace no likelihood; start from one with fewer rates of 0, or from none"
                    .to_owned(),
            )
        })?;
        let mut parameters = Parameters::unflattened(&ascent.parameters, states);
        stepper.limit_rates(&mut parameters);
        let model = parameters.to_model(&observations.marks)?;

        let mut warnings = observations.warnings.clone();
        if let Some(limit) = stepper.rate_limit().filter(|limit| model.d0().fastest_rate() > 0.999 * limit) {
            warnings.push(message!("rates_limited", "the trace has tied stamps, which would drive a rate to infinity; rates are held to {limit:.3e}/s. A bmap with batches suits it better", limit));
        }
        if (model.rate() / trace.rate() - 1.0).abs() > 0.05 && ascent.iterations > 10 {
            warnings.push(message!("rate_is_off", "the model's long-run rate is {model_rate:.4}/s against the trace's {trace_rate:.4}/s, so the trace is short or not stationary; try regimes", model_rate = model.rate(), trace_rate = trace.rate()));
        }
        let family = if self.mmpp {
            "mmpp"
        } else if observations.marks == [Mark::Batch(1)] && self.marks == Marks::None {
            "map"
        } else {
            "bmap"
        };
        let model = describe(model, &parameters).in_family(family).or_sizes(trace.size_summary())?;
        Ok(Fitted::new(model, warnings, Some(ascent)))
    }

    fn budget(&self) -> Budget {
        let is_printed = self.procedure == Procedure::Printed;
        let tolerance = self.tolerance.unwrap_or(if is_printed { LEAST_CHANGE } else { LEAST_GAIN });
        Budget { iterations: self.iterations, tolerance, accelerate: !is_printed }
    }

    fn check(&self, trace: &Trace) -> Result<()> {
        self.budget().check()?;
        let states = self.states.unwrap_or(1);
        if states > MAX_STATES {
            return Err(Error::TooLarge(format!("{states} states are above the limit of {MAX_STATES} for EM")));
        }
        require!(
            states > 0 && (1..=1000).contains(&self.starts),
            "a fit needs at least one state, and 1 to 1000 starts"
        );
        require!(trace.rate() > 0.0, "the trace spans no time; a fit needs at least two different time stamps");
        Ok(())
    }

    fn start<'a>(&self, trace: &'a Trace) -> Result<(Observations<'a>, Parameters)> {
        if let Some(start) = &self.start {
            require!(
                !self.mmpp || start.is_mmpp(),
                "the starting model has batches or changes state at arrivals, so it is not an MMPP; fit a map"
            );
            let mut order: Vec<usize> = (0..start.marks().len()).collect();
            order.sort_by_key(|&index| start.marks()[index].0);
            let mut parameters = Parameters::of(start);
            parameters.marked = order.iter().map(|&index| parameters.marked[index].clone()).collect();
            let marks = order.iter().map(|&index| start.marks()[index].0).collect();
            return Ok((Observations::nearest(trace, marks, start.largest_batch() > 1)?, parameters));
        }
        let marks = match (self.marks, self.procedure) {
            (Marks::Clusters(classes), Procedure::Printed) if self.are_classes_open => Marks::EqualRanges(classes),
            (marks, _) => marks,
        };
        let observations = Observations::new(trace, marks)?;
        let outline = Outline::of(&observations);
        let first = |states: usize| outline.start(states, self.mmpp, 0, self.seed);
        let start = match (self.states, self.tolerance == Some(0.0)) {
            (Some(states), true) => Some(first(states)),
            (Some(states), false) => self.race(&observations, &outline, states),
            (None, true) => self.choose_states(&observations, &outline).map(|best| first(best.initial.len())),
            (None, false) => self.choose_states(&observations, &outline),
        };
        Ok((
            observations,
            start.ok_or_else(|| Error::Unsuitable("no start gives this trace a likelihood; try regimes".to_owned()))?,
        ))
    }

    /// Successive halving: every start gets a few iterations on an excerpt, and the better half goes on.
    fn race(&self, observations: &Observations, outline: &Outline, states: usize) -> Option<Parameters> {
        let excerpt = observations.excerpt(TRIAL_GAPS.min(TRIAL_GAPS * 256 / (states * states)).max(4000));
        let mut field: Vec<Parameters> = (0..if states == 1 { 1 } else { self.starts as u64 })
            .map(|number| outline.start(states, self.mmpp, number, self.seed))
            .collect();
        let budget = Budget { iterations: 45, tolerance: LEAST_GAIN, ..self.budget() };
        while field.len() > 1 {
            let run = |start: &Parameters| {
                climb(&mut Stepper::new(observations, &excerpt, states, self.vectorised), start, budget)
            };
            let mut ascents: Vec<Ascent> = field.par_iter().filter_map(run).collect();
            ascents.sort_by(|a, b| b.log_likelihood.total_cmp(&a.log_likelihood));
            field = ascents
                .iter()
                .take(field.len() / 2)
                .map(|ascent| Parameters::unflattened(&ascent.parameters, states))
                .collect();
        }
        field.pop()
    }

    /// Adds states until the criterion has twice failed to improve.
    fn choose_states(&self, observations: &Observations, outline: &Outline) -> Option<Parameters> {
        let (mut best, mut failures) = (None::<(f64, Parameters)>, 0);
        for states in BIC_STATES {
            let mut stepper =
                Stepper::new(observations, &observations.excerpt(3 * TRIAL_GAPS), states, self.vectorised);
            let Some(start) = self.race(observations, outline, states) else { continue };
            let Some(ascent) =
                climb(&mut stepper, &start, Budget { iterations: 150, tolerance: LEAST_GAIN, ..self.budget() })
            else {
                continue;
            };
            // A MAP of n states has n² − n more rates than its process has degrees of freedom.
            let free = start.free_rates() - if self.mmpp { 0 } else { states * (states - 1) };
            let criterion = free as f64 * (stepper.gaps() as f64).ln() - 2.0 * ascent.log_likelihood;
            if best.as_ref().is_none_or(|best| criterion < best.0) {
                (best, failures) = (Some((criterion, Parameters::unflattened(&ascent.parameters, states))), 0);
            } else if failures == 1 {
                break;
            } else {
                failures += 1;
            }
        }
        best.map(|best| best.1)
    }
}

fn flat_step(stepper: &mut Stepper, states: usize) -> impl FnMut(&[f64]) -> Option<(f64, Vec<f64>)> {
    move |values| stepper.step(&Parameters::unflattened(values, states)).map(|(value, next)| (value, next.flattened()))
}

fn climb(stepper: &mut Stepper, start: &Parameters, budget: Budget) -> Option<Ascent> {
    ascend(start.flattened(), budget, flat_step(stepper, start.initial.len()))
}

/// The paper's ε has no unit of time, so rates are divided by the trace's own.
fn climb_as_printed(stepper: &mut Stepper, start: &Parameters, budget: Budget, mean_rate: f64) -> Option<Ascent> {
    let states = start.initial.len();
    let change = |before: &[f64], after: &[f64]| {
        let of = |index: usize| (after[index] - before[index]).abs() / if index < states { 1.0 } else { mean_rate };
        (0..before.len()).map(of).fold(0.0, f64::max)
    };
    ascend_until_still(start.flattened(), budget, change, flat_step(stepper, states))
}

fn describe(model: Continuous, parameters: &Parameters) -> Model {
    let (rates, shares) = (model.weighted(|mark| mark.arrivals().into()).row_sums(), model.stationary().to_vec());
    let values: Vec<u32> =
        model.marks().iter().map(|mark| if let Mark::Size(size) = mark.0 { size } else { mark.0.arrivals() }).collect();
    let name = if model.has_size_classes() { "sizes" } else { "batches" };
    let described = Model::from(model).with_parameter("rates", rates).with_parameter("stationary", shares);
    if parameters.marked.len() > 1 { described.with_parameter(name, values) } else { described }
}
