//! From the replications of one round to an outcome whose intervals allow for what they did not see.

use traffic_core::Process;
use traffic_core::numerics::student_95;

use super::rare_loss;
use super::rarities::Rarities;
use crate::describe::design::Buffer;
use crate::describe::station::Station;
use crate::measure::outcome::{Method, Outcome};
use crate::measure::tally::Tally;

/// An event that was never seen in a run is expected at most this often in it, at 95%: the rule of three.
const UNSEEN_EVENTS: f64 = 3.0;
/// The warm-up must last this many times as long as the 99th percentile of the backlog takes to drain.
const DRAINS_PER_WARM_UP: f64 = 3.0;
/// It must also last this many mean rests of a service, for a pool that starts at its mean to lose that start.
const RESTS_PER_WARM_UP: f64 = 3.0;
/// A pool that is seldom full stays so for less than this share of a service.
const POOL_EXCURSION: f64 = 0.25;

pub(super) struct Round<'a> {
    tallies: &'a [Tally],
    total: Tally,
    station: Station,
    process: &'a dyn Process,
    rarities: &'a Rarities,
}

impl<'a> Round<'a> {
    pub fn new(tallies: &'a [Tally], station: Station, process: &'a dyn Process, rarities: &'a Rarities) -> Self {
        let mut total = Tally::new(station, 1.0);
        for tally in tallies {
            total.merge(tally);
        }
        Self { tallies, total, station, process, rarities }
    }

    /// The time that the round stands for.
    fn seconds(&self) -> f64 {
        self.total.arrivals / self.process.rate()
    }

    /// The 95% bound on the share of arrivals in an event that was never seen, and that takes this many at once.
    fn unseen(&self, clump: f64) -> f64 {
        (UNSEEN_EVENTS * clump.max(1.0) * self.total.heaviest / self.total.arrivals).min(1.0)
    }

    /// `warm_up` is the arrivals that each replication had before this round.
    pub fn outcome(&self, warm_up: f64, method: Method) -> Outcome {
        let (station, servers) = (self.station, self.station.workers() as f64);
        let mut outcome = self.total.outcome(method, station, self.total.run);
        outcome.unvisited = self.rarities.unvisited(self.seconds());

        let backlog = outcome.wait_p99() * servers / station.service_time;
        let mut draining = backlog * (1.0 - station.load).abs().recip().min(station.places() * station.replicas as f64);
        if let Some(patience) = station.clients.patience {
            // Callers who leave make the line forget within a few times their patience, at any load.
            draining = draining.min(DRAINS_PER_WARM_UP * patience * self.process.rate());
        }
        let rest = station.load.min(1.0) * servers * (1.0 + station.service_scv) / 2.0;
        outcome.too_short = DRAINS_PER_WARM_UP * draining + RESTS_PER_WARM_UP * rest > warm_up;

        let [low, high] = ratio_interval(self.tallies, |tally| (tally.waits.sum, tally.accepted()));
        let hidden = self.rarities.unvisited_backlog(self.seconds(), self.process.rate(), station.places());
        outcome.mean_wait_ci = Some([low, high + hidden * station.service_time / servers]);
        for lateness in &mut outcome.lateness {
            let late = |tally: &Tally| tally.late_among(lateness.delay, lateness.deadline);
            let [low, mut high] = ratio_interval(self.tallies, late);
            if lateness.share == 0.0 {
                high = self.unseen(draining + POOL_EXCURSION * rest);
            }
            lateness.interval = [low, (high + outcome.unvisited).min(1.0)];
        }
        self.add_loss(&mut outcome, draining + POOL_EXCURSION * rest);
        outcome
    }

    /// Where the queue's length was not followed, losses are taken to come in clumps of `spell`.
    fn add_loss(&self, outcome: &mut Outcome, spell: f64) {
        let chain = self.rarities.chain.as_ref().filter(|_| self.station.is_plain());
        if !self.station.can_lose() || chain.is_some_and(|chain| rare_loss::is_impossible(&chain.model, self.station)) {
            outcome.loss_ci = Some([0.0; 2]);
            return;
        }
        let [low, mut high] = ratio_interval(self.tallies, |tally| (tally.lost, tally.arrivals));
        if self.total.lost == 0.0 {
            high = if self.station.is_plain() { self.no_loss_bound() } else { self.unseen(spell) };
        }
        let mut interval = [low, (high + outcome.unvisited).min(1.0)];
        // A buffer that has not filled yet hides the excess of an overload. By size, that is a share of the work.
        let excess = if self.station.serves_by_size() { 0.0 } else { 1.0 - 1.0 / self.station.load };
        if outcome.loss < excess {
            outcome.loss = excess;
            interval = [excess, (excess + interval[1]).min(1.0)];
        } else if self.total.lost == 0.0 {
            (outcome.loss, outcome.loss_is_bound) = (interval[1], true);
            outcome.byte_loss = outcome.byte_loss.map(|_| outcome.loss);
        }
        outcome.loss_ci = Some(interval);
    }

    /// Losses come in clumps. One is no larger than the most that the queue was seen to hold, or it would have held more.
    fn no_loss_bound(&self) -> f64 {
        let per_place =
            if let Buffer::Bytes(_) = self.station.buffer { self.station.mean_size.unwrap_or(1.0) } else { 1.0 };
        let fullest = self.total.levels.as_ref().map_or(f64::INFINITY, |levels| levels.highest() / per_place);
        self.unseen(fullest.min(self.station.places()))
    }

    /// The loss that the tail of the queue's length points to, if the process is one chain.
    ///
    /// Other processes may hide a slower tail below what was seen: many sources that are busy at once, or a heavy tail.
    pub fn extrapolated_loss(&self) -> Option<f64> {
        let (Buffer::Places(room) | Buffer::Bytes(room)) = self.station.buffer else { return None };
        let (_, levels) = (self.rarities.chain.as_ref()?, self.total.levels.as_ref()?);
        let mut peaks: Vec<f64> =
            self.tallies.iter().filter_map(|tally| Some(tally.levels.as_ref()?.highest())).collect();
        peaks.sort_by(f64::total_cmp);
        // Half the replications reached this level, which is enough for an interval.
        let reached = peaks[peaks.len() / 2];
        let at_least = |tally: &Tally| tally.levels.as_ref().map_or(0.0, |levels| levels.at_least(reached));
        let [_, high] = ratio_interval(self.tallies, |tally| (at_least(tally), tally.arrivals));
        let anchors = [(reached, high), (levels.highest() * 1.001 + 1.0, self.no_loss_bound())];
        let from = |(level, share)| rare_loss::extrapolate(levels, level, share, room as f64 + 1.0);
        let loss = anchors.into_iter().filter_map(from).reduce(f64::min)?;
        Some(loss + self.rarities.unvisited(self.seconds()))
    }
}

/// The 95% interval of Σ numerators / Σ denominators, by the delta method.
///
/// Losses and waits are skewed: a run that missed the large ones has a low mean and a low variance at once. So the
/// upper end is taken on the logarithmic scale.
fn ratio_interval(tallies: &[Tally], parts: impl Fn(&Tally) -> (f64, f64)) -> [f64; 2] {
    let parts: Vec<(f64, f64)> = tallies.iter().map(parts).collect();
    let (count, denominator) = (parts.len() as f64, parts.iter().map(|part| part.1).sum::<f64>().max(1.0));
    let ratio = parts.iter().map(|part| part.0).sum::<f64>() / denominator;
    if ratio == 0.0 {
        return [0.0; 2];
    }
    let squares: f64 = parts.iter().map(|part| (part.0 - ratio * part.1).powi(2)).sum();
    let half_width = student_95(parts.len() - 1) * (squares * count / (count - 1.0)).sqrt() / denominator;
    [(ratio - half_width).max(0.0), ratio * (half_width / ratio).exp()]
}
