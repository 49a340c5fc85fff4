//! Joins the settings to each fitting crate.

use std::borrow::Cow;

use bmap_em::{Em, ErlangEm, Erlangs, Map2, Marks, PhaseType};
use cmpp_fit::Cmpp;
use mmpp_fit::{BaumWelch, Mmpp2, Multiscale};
use psst::{ExtendedFit, Psst};
use traffic_core::{CountSeries, Fitted, Form, Model, Seed, Trace, require};

use crate::error::{Error, Result};
use crate::family::Family;
use crate::fit::settings::FitSettings;
use crate::measure::measured::{FEWEST_BINS, Measured};
use crate::planner::{Planner, Progress, Stream};

/// How a family that works on counts chooses its slot.
#[derive(Clone, Copy)]
struct Slots {
    /// The mean count that suits the method.
    arrivals: f64,
    /// The most slots that it can work through in seconds.
    most: f64,
}

/// It fits a mixture of Poisson laws, which needs counts large enough to tell rates apart.
const MULTISCALE_SLOTS: Slots = Slots { arrivals: 40.0, most: f64::INFINITY };
/// It reads each count as a rate, so Poisson noise must be moderate.
const CMPP_SLOTS: Slots = Slots { arrivals: 10.0, most: 2e6 };
/// A count must say enough about the hidden state.
const DMMPP_SLOTS: Slots = Slots { arrivals: 16.0, most: 300_000.0 };
/// The model has at most one arrival per slot.
const PSST_SLOTS: Slots = Slots { arrivals: 0.7, most: 2e7 };
/// Its finest chain switches within a few arrivals.
const EXTENDED_PSST_SLOTS: Slots = Slots { arrivals: 4.0, most: 300_000.0 };

// The defaults that docs/models.md states.
const MULTISCALE_RATIO: u64 = 2;
const MULTISCALE_SCALES: u64 = 3;
const CMPP_STATES: u64 = 100;
const CMPP_EXPONENTIALS: u64 = 2;
const DMMPP_STATES: u64 = 16;
const PSST_STATES: u64 = 6;
const ERLANG_PHASES: u64 = 8;
const SIZE_CLASSES: u64 = 3;
/// A variance needs about this many blocks, which bounds the PSST's longest block,
const PSST_BLOCKS: u64 = 100;
/// and a slope needs blocks up to at least this long.
const PSST_SHORTEST_RANGE: u64 = 8;

/// One fit of a named family.
pub(super) struct Job<'a> {
    pub planner: &'a Planner,
    pub measured: &'a Measured,
    pub settings: &'a FitSettings,
    pub family: Family,
}

impl Job<'_> {
    pub fn run(&self) -> Result<Fitted> {
        let procedure = self.settings.procedure();
        match self.family {
            // The other two are searched for, and never come here.
            Family::Auto | Family::Regimes | Family::Poisson => {
                Ok(Fitted::new(self.measured.poisson()?, Vec::new(), None))
            }
            Family::Mmpp2Cdf => Ok(Mmpp2::by_distribution().procedure(procedure).fit(self.trace()?)?),
            Family::Mmpp2Moments => Ok(Mmpp2::by_moments().procedure(procedure).fit(self.trace()?)?),
            Family::Multiscale => self.multiscale(),
            Family::Cmpp => self.cmpp(),
            Family::Dmmpp => self.dmmpp(),
            Family::Bmap | Family::Map | Family::Mmpp => self.em(),
            Family::PhMoments => Ok(PhaseType::fit(self.trace()?)?),
            Family::Map2Moments => Ok(Map2::fit(self.trace()?)?),
            Family::Ph | Family::ErlangHmm => self.erlangs(),
            Family::Psst => self.psst(),
            Family::PsstExtended => self.extended_psst(),
        }
    }

    fn seed(&self) -> Seed {
        self.planner.seed_of(Stream::Fitting)
    }

    fn trace(&self) -> Result<&Trace> {
        self.measured.trace().ok_or(Error::NeedsArrivals(self.family))
    }

    fn counts(&self, slots: Slots) -> Result<Cow<'_, CountSeries>> {
        let (gap, duration) = (self.measured.traffic.rate().recip(), self.measured.traffic.duration());
        let wanted = (slots.arrivals * gap).max(duration / slots.most).min(duration / FEWEST_BINS);
        let series = self.measured.counts(Some(self.settings.bin.unwrap_or_else(|| self.measured.bin_near(wanted))))?;
        self.planner.progress(Progress::Counting(series.slot()));
        Ok(series)
    }

    fn multiscale(&self) -> Result<Fitted> {
        let method = Multiscale::new()
            .ratio(self.settings.ratio.unwrap_or(MULTISCALE_RATIO) as usize)
            .scales(self.settings.scales.unwrap_or(MULTISCALE_SCALES) as usize)
            .procedure(self.settings.procedure())
            .seed(self.seed());
        Ok(method.fit(self.counts(MULTISCALE_SLOTS)?.as_ref())?)
    }

    fn cmpp(&self) -> Result<Fitted> {
        let method = Cmpp::new()
            .states(self.settings.states.unwrap_or(CMPP_STATES) as usize)
            .exponentials(self.settings.exponentials.unwrap_or(CMPP_EXPONENTIALS) as usize)
            .procedure(self.settings.procedure())
            .seed(self.seed());
        Ok(method.fit(self.counts(CMPP_SLOTS)?.as_ref())?)
    }

    fn dmmpp(&self) -> Result<Fitted> {
        let (mut method, counts) = match self.settings.init.as_ref().map(Model::form) {
            Some(Form::Slotted(start)) => {
                (BaumWelch::from_start(start.clone()), self.measured.counts(Some(start.slot()))?)
            }
            Some(_) => return Err(Error::StartIsNotSlotted),
            None => (BaumWelch::new(self.settings.states.unwrap_or(DMMPP_STATES) as usize), self.counts(DMMPP_SLOTS)?),
        };
        if let Some(iterations) = self.settings.iterations {
            method = method.iterations(iterations);
        }
        if let Some(tolerance) = self.settings.tolerance {
            method = method.tolerance(tolerance);
        }
        Ok(method.seed(self.seed()).fit(&counts)?)
    }

    fn em(&self) -> Result<Fitted> {
        let (settings, trace) = (self.settings, self.trace()?);
        let mut em = match (&settings.init, settings.states) {
            (Some(start), Some(states)) if start.states() as u64 != states => {
                return Err(Error::StatesDiffer(states, start.states()));
            }
            (Some(start), _) => Em::from_start(start.with_pooled_sizes().as_ref().unwrap_or(start).to_continuous()?),
            (None, Some(states)) => Em::new(states as usize),
            (None, None) => Em::by_bic(),
        };
        let classes = settings.size_classes.unwrap_or(SIZE_CLASSES) as usize;
        let by_batches = settings.batches || (trace.sizes().is_none() && settings.size_classes.is_none());
        em = match self.family {
            Family::Mmpp => em.mmpp(),
            Family::Map => em,
            _ if by_batches => em.marks(Marks::Batches),
            _ => em.size_classes(classes),
        };
        if let Some(iterations) = settings.iterations {
            em = em.iterations(iterations);
        }
        if let Some(tolerance) = settings.tolerance {
            em = em.tolerance(tolerance);
        }
        Ok(em.procedure(settings.procedure()).seed(self.seed()).fit(trace)?)
    }

    fn erlangs(&self) -> Result<Fitted> {
        let (settings, phases) = (self.settings, self.settings.states.unwrap_or(ERLANG_PHASES) as usize);
        let mut em = match (&settings.init, settings.states) {
            (Some(start), Some(states)) if start.states() as u64 != states => {
                return Err(Error::StatesDiffer(states, start.states()));
            }
            (Some(start), _) => {
                let own = Erlangs::of(start).filter(|_| start.family() == self.family.name());
                ErlangEm::from_start(own.ok_or(Error::StartIsOtherFamily(self.family))?)
            }
            (None, _) if self.family == Family::Ph => ErlangEm::hyper_erlang(phases),
            (None, _) => ErlangEm::hidden_markov(phases),
        };
        if let Some(iterations) = settings.iterations {
            em = em.iterations(iterations);
        }
        if let Some(tolerance) = settings.tolerance {
            em = em.tolerance(tolerance);
        }
        Ok(em.seed(self.seed()).fit(self.trace()?)?)
    }

    fn psst(&self) -> Result<Fitted> {
        let (settings, series) = (self.settings, self.counts(PSST_SLOTS)?);
        let usual = (series.counts().len() as u64 / PSST_BLOCKS).max(PSST_SHORTEST_RANGE);
        let longest = settings.longest_block.unwrap_or(usual);
        let hurst = match settings.hurst {
            Some(hurst) => hurst,
            None => hurst::variance_time(&series.values(), 1..=longest as usize)?.h,
        };
        Ok(Psst::fit(&series, settings.states.unwrap_or(PSST_STATES) as usize, hurst, longest, settings.continuous)?)
    }

    fn extended_psst(&self) -> Result<Fitted> {
        let mut method = ExtendedFit::new().continuous(self.settings.continuous).procedure(self.settings.procedure());
        if let Some(scales) = self.settings.scales {
            require!(scales > 0, "a model needs at least one time scale");
            method = method.levels(scales as usize - 1, scales as usize - 1);
        }
        Ok(method.fit(self.counts(EXTENDED_PSST_SLOTS)?.as_ref())?)
    }
}
