//! The ways in which a replication goes through a model's time.

use rand::RngExt;
use rand_distr::Exp1;
use traffic_core::numerics::Generator;
use traffic_core::numerics::alias::pick;
use traffic_core::{Form, Model, Process, Sampler, Seed};

use super::phases::{DRAINING, Phases};
use super::rarities::Rarities;
use crate::describe::demand::Demand;
use crate::describe::design::{Buffer, Service};
use crate::describe::station::Station;
use crate::error::Result;
use crate::measure::outcome::Method;
use crate::measure::tally::Tally;
use crate::measure::waits::Histogram;
use crate::methods::counts;
use crate::methods::events::{Engine, Request};
use crate::methods::law::Law;
use crate::methods::recursion::Recursion;

/// Arrivals are drawn this many at a time.
const CHUNK: usize = 2048;
/// A model with more arrivals per slot than this has too few slots in any budget, and is run as counts.
const DENSE_SLOT: f64 = 1000.0;
/// A slot that is run as a count takes about as long as this many arrivals.
const COST_OF_SLOT: f64 = 100.0;

pub(super) enum Course {
    /// Every arrival, for a fixed time. A fixed number of arrivals would give slow states too much weight.
    Plain,
    /// In cycles through phases that the model seldom leaves.
    Phased(Phases),
    /// Slot by slot, each of this many seconds and this many arrivals on average.
    Counted(f64, f64),
    /// Every arrival through the event engine, for a fixed time.
    Events,
}

pub(super) trait Replication: Send {
    /// Goes on for about the time that this many arrivals take to run, and returns what happened in it.
    fn run(&mut self, arrivals: f64) -> Result<Tally>;
}

impl Course {
    pub fn choose(
        station: Station,
        process: &dyn Process,
        rarities: &Rarities,
        budget: f64,
        replications: f64,
    ) -> Result<Self> {
        let model = process.as_model();
        if !station.is_plain() {
            model.map(|model| model.check_sampling(budget)).transpose()?;
            return Ok(Self::Events);
        } else if let Some(slot) = model.and_then(|model| dense_slot(model, station)) {
            return Ok(Self::Counted(slot, slot * process.rate()));
        }
        let phases = |chain| Phases::of(chain, station, budget / process.rate(), budget / replications);
        if let Some(phases) = rarities.chain.as_ref().and_then(phases) {
            return Ok(Self::Phased(phases));
        }
        if let Some(model) = model {
            model.check_sampling(budget)?;
        }
        Ok(Self::Plain)
    }

    pub fn start<'a>(&'a self, station: Station, process: &'a dyn Process, seed: Seed) -> Box<dyn Replication + 'a> {
        let engine = |load: f64| {
            let mut engine =
                Recursion::new(Station { load, ..station }, Law::of_process(station, process), seed.derive(2));
            engine.fill_pool();
            engine.tally.levels = levels(station);
            engine
        };
        let feed = |process: &dyn Process, stream: u64| Feed::new(process.sampler(seed.derive(stream)), station);
        match self {
            Self::Plain => {
                Box::new(Plain { station, rate: process.rate(), feed: feed(process, 1), engine: engine(station.load) })
            }
            Self::Phased(phases) => {
                let feeds =
                    phases.list.iter().zip(10..).map(|(phase, stream)| Some(feed(phase.model.as_ref()?, stream)));
                let engine = engine(phases.list[phases.home].load);
                Box::new(Phased {
                    station,
                    phases,
                    feeds: feeds.collect(),
                    engine,
                    generator: seed.generator(),
                    started: false,
                })
            }
            Self::Events => Box::new(ByEvents {
                station,
                rate: process.rate(),
                feed: feed(process, 1),
                engine: Engine::new(station, 1.0, seed.derive(2)),
                law: Law::of_process(station, process),
                generator: seed.derive(2).generator(),
                now: 0.0,
            }),
            Self::Counted(slot, _) => Box::new(Counted { station, process, slot: *slot, seed }),
        }
    }

    /// The arrivals below which a round cannot go.
    pub fn shortest_round(&self) -> f64 {
        if let Self::Phased(phases) = self { phases.cycle_cost } else { 0.0 }
    }

    /// The arrivals that the queue has had to settle, after rounds of this many.
    pub fn warm_up(&self, arrivals: f64) -> f64 {
        match self {
            Self::Plain | Self::Events => arrivals,
            // Every cycle starts settled, and follows each backlog to its end.
            Self::Phased(_) => f64::INFINITY,
            Self::Counted(_, per_slot) => arrivals / COST_OF_SLOT * per_slot,
        }
    }

    pub fn method(&self) -> Method {
        if let Self::Counted(..) = self { Method::Fluid } else { Method::Simulate }
    }
}

/// The slot of a model whose many arrivals per slot fall in it at random, with sizes that counts can stand for.
fn dense_slot(model: &Model, station: Station) -> Option<f64> {
    let slot = model.slot().filter(|slot| slot * model.rate() > DENSE_SLOT)?;
    let Form::Slotted(slotted) = model.form() else { return Some(slot) };
    let busy = || slotted.states().iter().filter(|state| state.counts().mean() > 0.0);
    let at_random = busy().all(|state| state.span() == 1.0 && state.regularity() == 0.0);
    let needs_sizes = station.service == Service::Size || matches!(station.buffer, Buffer::Bytes(_));
    let same_sizes = busy().zip(busy().skip(1)).all(|(state, next)| state.sizes() == next.sizes());
    (at_random && (same_sizes || !needs_sizes)).then_some(slot)
}

fn levels(station: Station) -> Option<Histogram> {
    (station.buffer != Buffer::Unbounded).then(|| Histogram::new(1.0))
}

fn empty_tally(station: Station) -> Tally {
    let mut tally = Tally::new(station, 1.0);
    tally.levels = levels(station);
    tally
}

/// A stream of arrivals that can be stopped at any instant.
struct Feed {
    sampler: Box<dyn Sampler>,
    gaps: Vec<f64>,
    /// Empty without sizes.
    sizes: Vec<u32>,
    next: usize,
}

impl Feed {
    fn new(sampler: Box<dyn Sampler>, station: Station) -> Self {
        let sizes = vec![0; if station.mean_size.is_some() { CHUNK } else { 0 }];
        Self { sampler, gaps: vec![0.0; CHUNK], sizes, next: CHUNK }
    }

    fn run_for(&mut self, seconds: f64, engine: &mut Recursion) {
        let rest = self.take(seconds, |gaps, sizes| engine.run(gaps.iter().copied(), sizes));
        engine.idle(rest);
    }

    /// Hands on the gaps and the sizes of so many seconds, and returns the time after the last arrival.
    fn take(&mut self, mut seconds: f64, mut run: impl FnMut(&[f64], &[u32])) -> f64 {
        loop {
            if self.next == CHUNK {
                self.sampler.fill(&mut self.gaps, &mut self.sizes);
                self.next = 0;
            }
            let first = self.next;
            while self.next < CHUNK && self.gaps[self.next] <= seconds {
                seconds -= self.gaps[self.next];
                self.next += 1;
            }
            run(&self.gaps[first..self.next], self.sizes.get(first..self.next).unwrap_or(&[]));
            if self.next < CHUNK {
                self.gaps[self.next] -= seconds;
                return seconds;
            }
        }
    }
}

struct Plain {
    station: Station,
    rate: f64,
    feed: Feed,
    engine: Recursion,
}

impl Replication for Plain {
    fn run(&mut self, arrivals: f64) -> Result<Tally> {
        self.feed.run_for(arrivals / self.rate, &mut self.engine);
        Ok(std::mem::replace(&mut self.engine.tally, empty_tally(self.station)))
    }
}

struct ByEvents {
    station: Station,
    rate: f64,
    feed: Feed,
    engine: Engine,
    law: Law,
    generator: Generator,
    now: f64,
}

impl Replication for ByEvents {
    fn run(&mut self, arrivals: f64) -> Result<Tally> {
        let mut tally = Tally::new(self.station, 1.0);
        let rest = self.feed.take(arrivals / self.rate, |gaps, sizes| {
            for (index, gap) in gaps.iter().enumerate() {
                self.now += gap;
                let size = sizes.get(index).copied().unwrap_or(0);
                let service = self.station.service_time * self.law.draw(size, &mut self.generator);
                self.engine.offer(Request { arrival: self.now, service, size, weight: 1.0 }, &mut tally);
            }
        });
        self.now += rest;
        tally.is_stuck = self.engine.is_stuck(self.now);
        Ok(tally)
    }
}

struct Phased<'a> {
    station: Station,
    phases: &'a Phases,
    feeds: Vec<Option<Feed>>,
    engine: Recursion,
    generator: Generator,
    started: bool,
}

impl Phased<'_> {
    fn pass(&mut self, phase: usize, seconds: f64, weight: f64) {
        self.engine.weight = weight;
        match &mut self.feeds[phase] {
            Some(feed) => feed.run_for(seconds, &mut self.engine),
            None => self.engine.idle(seconds),
        }
    }

    /// Runs one visit, and returns whether the queue settled in it.
    fn visit(&mut self, index: usize) -> bool {
        let phase = &self.phases.list[index];
        let draining = if phase.load < 1.0 { DRAINING * self.engine.wait_ahead() / (1.0 - phase.load) } else { 0.0 };
        let settling = phase.settling + draining;
        // Beyond settling, what a visit adds is linear in its length, so the mean length gives the mean without noise.
        let length =
            if phase.outlasts(settling) { phase.visit } else { phase.visit * self.generator.sample::<f64, _>(Exp1) };
        if length <= settling + phase.stretch {
            self.pass(index, length, 1.0);
        } else {
            self.pass(index, settling, 1.0);
            self.pass(index, phase.stretch, (length - settling) / phase.stretch);
        }
        length >= settling
    }
}

impl Replication for Phased<'_> {
    fn run(&mut self, arrivals: f64) -> Result<Tally> {
        let (home, phases) = (self.phases.home, &self.phases.list);
        if !std::mem::replace(&mut self.started, true) {
            self.pass(home, phases[home].settling, 0.0);
            self.engine.tally = empty_tally(self.station);
        }
        // Whole cycles, and a number fixed in advance: stopping by the arrivals run would favour cheap ones.
        for _ in 0..((arrivals / self.phases.cycle_cost) as u64).max(1) {
            let mut phase = home;
            loop {
                phase = pick(&phases[phase].flows, &mut self.generator);
                if self.visit(phase) && phase == home {
                    break;
                }
            }
        }
        Ok(std::mem::replace(&mut self.engine.tally, empty_tally(self.station)))
    }
}

struct Counted<'a> {
    station: Station,
    process: &'a dyn Process,
    slot: f64,
    seed: Seed,
}

impl Replication for Counted<'_> {
    /// Each round is a new sample, with a warm-up a third as long as itself.
    fn run(&mut self, arrivals: f64) -> Result<Tally> {
        let slots = (arrivals / COST_OF_SLOT).ceil() as usize;
        self.seed = self.seed.derive(1);
        let series = self.process.sample_counts(self.slot, slots + slots / 3, self.seed)?;
        let law = Law::of_process(self.station, self.process);
        let mut tally =
            counts::tally_sample(self.station, law, &series, (slots / 3, arrivals / 2.0), self.seed.derive(2));
        counts::add_random_service(&mut tally, self.station, Demand::Process(self.process));
        Ok(tally)
    }
}
