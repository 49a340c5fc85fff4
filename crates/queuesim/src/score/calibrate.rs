//! Moves a model until its queues match the measured traffic's.
//!
//! Transitions that were counted only a few times are uncertain, and they are the ones that decide loss in large
//! buffers. Each round simulates the errors, and takes the Gauss-Newton step that is smallest beside that
//! uncertainty. So what the traffic showed thousands of times moves least, and the rate and mean size are held.

use rayon::prelude::*;
use traffic_core::numerics::{add_scaled, dense};
use traffic_core::{Matrix, Model, Process, Seed};

use super::modulation::{CLUMPING_GROUPS, Modulation};
use super::{Cell, QueueError, Yardstick, sensitivity};

/// Per round: the length of its sample in units of the first, and the share of the step that is taken. Early rounds
/// move fast, and later ones average the noise out.
const ROUNDS: [(f64, f64); 10] = [
    (1.0, 0.7),
    (1.0, 0.7),
    (1.0, 0.7),
    (1.0, 0.7),
    (1.0, 0.6),
    (1.5, 0.6),
    (1.5, 0.5),
    (2.0, 0.5),
    (3.0, 0.4),
    (3.0, 0.3),
];
/// The errors in the logarithms of a cell's loss and wait that are not worth removing.
const TOLERATED: [f64; 2] = [0.035, 0.05];
/// No logarithm moves further in one round, and no error pulls harder.
const LONGEST_STEP: f64 = 1.0;

/// One thing to match.
struct Aim {
    error: f64,
    gradient: Vec<f64>,
    /// `None` if it is known exactly and must be met.
    tolerance: Option<f64>,
}

/// Per cell, for its loss and its wait: the derivatives in each group's clumping.
type Clumping = Vec<[[f64; CLUMPING_GROUPS]; 2]>;

impl Yardstick {
    /// A slotted model or an MMPP, tuned to this yardstick; `None` for any other model.
    ///
    /// It samples about `steps` in all. Use the search grid, and judge the result on another.
    pub fn calibrate(&self, model: &Model, steps: u64, seed: Seed) -> Option<Model> {
        let unit = steps as f64 / (ROUNDS.iter().map(|round| round.0).sum::<f64>() + 1.0);
        let clumping = self.clumping(model, (unit / 3.0) as u64, seed)?;
        let (mut current, mut gradients) = (model.clone(), Vec::new());
        for (round, (length, share)) in (1..).zip(ROUNDS) {
            let chain = Modulation::of(&current, self.setting.mean_size)?;
            let error = self.score_briefly(&current, (unit * length) as u64, seed.derive(round));
            // The gradients change slowly, and cost as much as a short sample.
            if round % 3 == 1 {
                gradients = self::gradients(&chain, &error, &clumping);
            }
            let mut aims = aims(&error, &gradients);
            let held = |means: &[f64], by_size: bool, error: f64| {
                Some(Aim {
                    error,
                    gradient: chain.gradient(
                        sensitivity::of_mean(&chain.rates, means)?,
                        by_size,
                        [0.0; CLUMPING_GROUPS],
                    ),
                    tolerance: None,
                })
            };
            let rate_error = (self.rate / current.rate()).ln();
            aims.push(held(&chain.arrivals.means, false, rate_error / share)?);
            let size_error =
                current.mean_size().filter(|_| error.by_size.is_some()).map(|own| (self.setting.mean_size / own).ln());
            aims.extend(
                size_error.and_then(|size_error| held(&chain.by_size.means, true, (rate_error + size_error) / share)),
            );
            let step =
                solve(&aims, &chain.freedoms(self.measured.arrivals / self.rate), self.length() / (unit * length))?;
            current = chain.moved(
                &step.iter().map(|step| (share * step).clamp(-LONGEST_STEP, LONGEST_STEP)).collect::<Vec<_>>(),
            )?;
            // A model of counts keeps their interval as its slot while it can.
            let speed = self.rate / current.rate();
            current =
                if self.slot.is_none() || (speed - 1.0).abs() > 5e-3 { current.scaled(speed).ok()? } else { current };
        }
        let named = current.named_like(model);
        let slot = named.slot().filter(|_| model.parameters().contains_key("slot"));
        Some(
            slot.into_iter()
                .fold(named, |named, slot| named.with_parameter("slot", slot))
                .with_parameter("calibrated", true),
        )
    }

    /// Clumping changes no draw of the chain, so a difference under one seed has little noise.
    fn clumping(&self, model: &Model, steps: u64, seed: Seed) -> Option<Clumping> {
        const NUDGE: f64 = 0.4;
        let chain = Modulation::of(model, self.setting.mean_size)?;
        let mut derivatives = vec![[[0.0; CLUMPING_GROUPS]; 2]; self.setting.cells.len() + self.setting.sized.len()];
        if self.slot.is_some() || model.is_continuous() {
            return Some(derivatives);
        }
        let mut step = vec![0.0; chain.logarithms()];
        let base = self.score_briefly(&chain.moved(&step)?, steps, seed);
        for group in 0..CLUMPING_GROUPS {
            step.fill(0.0);
            step[chain.logarithms() - CLUMPING_GROUPS + group] = NUDGE;
            let nudged = self.score_briefly(&chain.moved(&step)?, steps, seed);
            let slope = |before: f64, after: f64| {
                Some((after / before).ln() / NUDGE).filter(|slope| slope.is_finite()).unwrap_or(0.0)
            };
            for ([loss, wait], (a, b)) in derivatives.iter_mut().zip(cells(&base).zip(cells(&nudged))) {
                (loss[group], wait[group]) = (slope(a.model_loss, b.model_loss), slope(a.model_wait, b.model_wait));
            }
        }
        Some(derivatives)
    }
}

fn cells(error: &QueueError) -> impl Iterator<Item = &Cell> {
    error.by_count.cells.iter().chain(error.by_size.iter().flat_map(|errors| &errors.cells))
}

/// Per cell, of its loss and its wait.
fn gradients(chain: &Modulation, error: &QueueError, clumping: &Clumping) -> Vec<Option<[Vec<f64>; 2]>> {
    let of_cell = |(index, cell): (usize, &Cell)| {
        let by_size = index >= error.by_count.cells.len();
        let inflow = if by_size { &chain.by_size } else { &chain.arrivals };
        let [loss, wait] = sensitivity::of_queue(&chain.rates, inflow, cell.service_time.recip(), cell.buffer as f64)?;
        Some([chain.gradient(loss, by_size, clumping[index][0]), chain.gradient(wait, by_size, clumping[index][1])])
    };
    cells(error).collect::<Vec<_>>().into_par_iter().enumerate().map(of_cell).collect()
}

fn aims(error: &QueueError, gradients: &[Option<[Vec<f64>; 2]>]) -> Vec<Aim> {
    let (floor, mut aims) = (error.by_count.loss_floor, Vec::new());
    for (cell, gradients) in cells(error).zip(gradients) {
        // Below the floor any loss will do, so one just under it is held there rather than pulled further.
        let wanted = if cell.trace_loss > floor { cell.trace_loss } else { cell.model_loss.min(floor) };
        let loss = (cell.trace_loss.max(1.5 * cell.model_loss) > floor).then(|| (wanted / cell.model_loss).ln());
        let wait = Some(cell.wait_error.ln().copysign(cell.trace_wait - cell.model_wait));
        for ((gradient, error), tolerated) in gradients.iter().flatten().zip([loss, wait]).zip(TOLERATED) {
            let Some(error) = error.map(|error| error.clamp(-LONGEST_STEP, LONGEST_STEP)) else { continue };
            // The queue error averages absolute logarithms, so a large one counts for less than its square.
            let tolerance = Some(tolerated * (error.abs() / 0.1).max(1.0).sqrt());
            aims.push(Aim { error, gradient: gradient.clone(), tolerance });
        }
    }
    aims
}

/// The step F Jᵀ (J F Jᵀ + noise)⁻¹ e. J F Jᵀ is also about how much each aim varies between samples as long as the
/// traffic, so `noise` times its diagonal stands for the variance of the simulated error.
fn solve(aims: &[Aim], freedoms: &[f64], noise: f64) -> Option<Vec<f64>> {
    let freed: Vec<Vec<f64>> = aims
        .iter()
        .map(|aim| aim.gradient.iter().zip(freedoms).map(|(slope, freedom)| slope * freedom).collect())
        .collect();
    let transposed: Vec<f64> =
        (0..freedoms.len()).flat_map(|index| aims.iter().map(move |aim| aim.gradient[index])).collect();
    let mut system = Matrix::zeros(aims.len());
    dense::add_product(system.entries_mut(), 1.0, &freed.concat(), &transposed, freedoms.len());
    for (index, aim) in aims.iter().enumerate() {
        system[(index, index)] += aim
            .tolerance
            .map_or(1e-9, |tolerance| tolerance * tolerance + (0.2 * noise + 0.002) * system[(index, index)]);
    }
    let mut step = vec![0.0; freedoms.len()];
    let pulls = dense::solve(&system, &aims.iter().map(|aim| aim.error).collect::<Vec<_>>());
    freed.iter().zip(pulls).for_each(|(direction, pull)| add_scaled(&mut step, pull, direction));
    step.iter().all(|step| step.is_finite()).then_some(step)
}
