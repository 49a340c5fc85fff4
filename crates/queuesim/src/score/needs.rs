//! The least speeds at which traffic meets targets for loss, for many buffers and targets in a few passes.
//!
//! A speed is the inverse of the measured traffic's load.

use super::bank::{self, Setting};
use super::feed::{Feed, Outline};
use super::rows::{self, LANES, Row};

/// No need lies outside these speeds.
pub(super) const SPEEDS: [f64; 2] = [0.02, 1e7];
/// Nearly all lie above this one, or within this factor of a guess.
const USUAL_SLOWEST: f64 = 0.85;
const AROUND: f64 = 1.2;
/// Real rings are tried this share to either side of what the rows found, and then ever further.
const FIRST_REACH: f64 = 0.02;
/// The rows interpolate to about that from speeds this factor apart.
const GUESS_WITHIN: f64 = 1.2;
/// The rings stop after this many passes, with what they have.
const MOST_PASSES: usize = 10;

/// Places, and the share of arrivals that may be lost.
pub(super) type Goal = (u64, f64);

/// Losses at rising speeds.
#[derive(Debug, Clone, Default)]
pub(super) struct Curve(pub Vec<(f64, f64)>);

impl Curve {
    fn add(&mut self, points: impl Iterator<Item = (f64, f64)>) {
        self.0.extend(points);
        self.0.sort_by(|a, b| a.0.total_cmp(&b.0));
    }

    /// The fastest point that loses more than `target`, and the next.
    fn bracket(&self, target: f64) -> [Option<(f64, f64)>; 2] {
        let failing = self.0.iter().rposition(|point| point.1 > target);
        [failing.map(|index| self.0[index]), self.0.get(failing.map_or(0, |index| index + 1)).copied()]
    }

    /// The speed at which the loss is `target`; `None` if no point meets it.
    pub fn speed_for(&self, target: f64) -> Option<f64> {
        let [failing, meeting] = self.bracket(target);
        let (fast, low) = meeting?;
        let Some((slow, high)) = failing else { return Some(fast) };
        // A loss falls about as a power of the speed, and then straight to nothing. Roots lie between the two.
        let root = |loss: f64| loss.sqrt().sqrt();
        Some(slow * (fast / slow).powf((root(high) - root(target)) / (root(high) - root(low))))
    }
}

fn between(slow: f64, fast: f64) -> [f64; LANES] {
    std::array::from_fn(|lane| slow * (fast / slow).powf(lane as f64 / (LANES - 1) as f64))
}

/// Up to the fastest speed, crowding at the start, where most needs lie.
fn upwards(slow: f64) -> [f64; LANES] {
    std::array::from_fn(|lane| slow * (SPEEDS[1] / slow).powf((lane as f64 / (LANES - 1) as f64).powi(2)))
}

/// By rows of queues, with each need between two speeds that are no more than the factor `within` apart.
///
/// `near` has a guess for each goal, or is empty.
pub(super) fn by_rows(feed: Feed, outline: Outline, goals: &[Goal], near: &[f64], within: f64) -> Vec<Option<f64>> {
    let mut buffers: Vec<u64> = goals.iter().map(|goal| goal.0).collect();
    buffers.dedup();
    let mut curves = vec![Curve::default(); buffers.len()];
    let curve_of = |places: u64| buffers.iter().position(|&own| own == places).unwrap_or(0);
    let row = |places: u64, speeds| Row { places, by_size: outline.mean_size.is_some(), speeds };
    let opening = |&places: &u64| {
        let guesses = || goals.iter().zip(near).filter(|(goal, _)| goal.0 == places).map(|(_, &speed)| speed);
        match guesses().reduce(f64::min).zip(guesses().reduce(f64::max)) {
            Some((slow, fast)) => row(places, between(slow / AROUND, fast * AROUND)),
            None => row(places, upwards(USUAL_SLOWEST)),
        }
    };
    let mut wanted: Vec<Row> = buffers.iter().map(opening).collect();
    while !wanted.is_empty() {
        for (row, result) in wanted.iter().zip(rows::run(&wanted, outline, feed)) {
            curves[curve_of(row.places)].add(row.speeds.into_iter().zip(result.losses));
        }
        let open = |&(places, loss): &Goal| match curves[curve_of(places)].bracket(loss) {
            [Some((slow, _)), Some((fast, _))] if fast > within * slow => Some(row(places, between(slow, fast))),
            [Some((slow, _)), None] if within * slow < SPEEDS[1] => Some(row(places, upwards(slow))),
            [None, Some((fast, _))] if fast > within * SPEEDS[0] => Some(row(places, between(SPEEDS[0], fast))),
            _ => None,
        };
        wanted = goals.iter().filter_map(open).collect();
        wanted.dedup_by(|a, b| a.places == b.places && a.speeds == b.speeds);
    }
    goals.iter().map(|&(places, loss)| curves[curve_of(places)].speed_for(loss)).collect()
}

/// Like [`by_rows`], but where sizes differ its answers are only the start for queues that count their places.
pub(super) fn exactly(feed: Feed, outline: Outline, goals: &[Goal], near: &[f64], within: f64) -> Vec<Option<f64>> {
    let Some(mean_size) = outline.mean_size else { return by_rows(feed, outline, goals, near, within) };
    let guesses = by_rows(feed, outline, goals, near, GUESS_WITHIN);
    let mut curves = vec![Curve::default(); goals.len()];
    let mut reach = 1.0 + FIRST_REACH;
    for _ in 0..MOST_PASSES {
        let mut wanted: Vec<(usize, f64)> = Vec::new();
        for (index, (curve, guess)) in curves.iter().zip(&guesses).enumerate() {
            let speeds = match (curve.bracket(goals[index].1), guess) {
                (_, None) => continue,
                ([None, None], Some(guess)) => [guess / reach, guess * reach],
                ([Some((slow, _)), None], _) => [slow * reach, slow * reach * reach],
                ([None, Some((fast, _))], _) => [fast / reach, fast / reach / reach],
                ([Some((slow, _)), Some((fast, _))], _) if fast > within * slow => {
                    [1.0, 2.0].map(|thirds| slow * (fast / slow).powf(thirds / 3.0))
                }
                _ => continue,
            };
            wanted.extend(speeds.map(|speed| (index, speed)));
        }
        if wanted.is_empty() {
            break;
        }
        let sized = wanted.iter().map(|&(index, speed)| ((speed * outline.rate).recip(), goals[index].0)).collect();
        let setting = Setting { cells: Vec::new(), sized, mean_size, rate: outline.rate, holds_work: false };
        let totals = bank::run(&[&setting], feed).swap_remove(0);
        for (cell, &(index, speed)) in wanted.iter().enumerate() {
            curves[index].add(std::iter::once((speed, totals.cell(cell).0)));
        }
        reach *= reach;
    }
    curves.iter().zip(goals).map(|(curve, goal)| curve.speed_for(goal.1)).collect()
}
