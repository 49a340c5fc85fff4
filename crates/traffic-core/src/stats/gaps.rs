use super::GapStatistics;
use crate::numerics::{dot, markov};
use crate::{Continuous, PerArrival, Process};

impl Continuous {
    /// Exact gap moments, and correlations up to `lags`.
    ///
    /// With M = (−D0)⁻¹ and φ the state after an arrival, E Xᵏ = k! φ Mᵏ 1 and E X₀Xₖ = φ M (M D1)ᵏ M 1
    /// (Neuts). A batch of b moves the lag on by b.
    pub fn gap_statistics(&self, lags: usize) -> GapStatistics {
        let stays = markov::fundamental(self.d0(), &self.d1().row_sums());
        let positive = self.share_of_positive_gaps();
        let mut rows = vec![stays.after_row(&self.stationary_at_arrivals())];
        let second = stays.after_row(&rows[0]);
        let total = |row: &[f64]| positive * row.iter().sum::<f64>();
        let moments = [total(&rows[0]), 2.0 * total(&second), 6.0 * total(&stays.after_row(&second))];
        let variance = moments[1] - moments[0] * moments[0];

        let steps: Vec<_> =
            self.marks().iter().map(|(mark, rates)| (mark.arrivals() as usize, stays.times(rates))).collect();
        let mean_gaps = stays.row_sums();
        for lag in 1..=lags {
            let mut row = vec![0.0; self.states()];
            steps
                .iter()
                .filter(|step| step.0 <= lag)
                .for_each(|(batch, step)| step.add_after_row(&rows[lag - batch], &mut row));
            rows.push(row);
        }
        let correlation = |row: &Vec<f64>| (positive * dot(row, &mean_gaps) - moments[0] * moments[0]) / variance;
        GapStatistics {
            moments,
            scv: variance / (moments[0] * moments[0]),
            correlations: rows[1..].iter().map(correlation).collect(),
        }
    }

    /// The probability that a gap is longer than `time` seconds: φ exp(D0 t) 1.
    pub fn gap_tail(&self, time: f64) -> f64 {
        let survival = markov::exponential(self.d0(), time.max(0.0)).row_sums();
        self.share_of_positive_gaps() * dot(&self.stationary_at_arrivals(), &survival)
    }

    /// Exact peakedness for holding times of mean `holding` seconds; see [`super::peakedness`].
    pub fn peakedness(&self, holding: f64) -> f64 {
        let batch = |mark: crate::Mark| f64::from(mark.arrivals());
        let arriving = self.weighted(batch);
        let discounted = markov::fundamental(&self.generator(), &vec![1.0 / holding; self.states()]);
        let later = dot(&discounted.after_row(&arriving.after_row(self.stationary())), &arriving.row_sums());
        let tied = dot(self.stationary(), &self.weighted(|mark| batch(mark) * (batch(mark) - 1.0) / 2.0).row_sums());
        1.0 + (later + tied) / self.rate() - self.rate() * holding
    }

    fn share_of_positive_gaps(&self) -> f64 {
        dot(self.stationary(), &self.d1().row_sums()) / self.rate()
    }
}

impl PerArrival {
    /// Exact gap moments, and correlations up to `lags`.
    ///
    /// With m the states' mean gaps and π their shares, E X₀Xₖ = (π∘m) Pᵏ m.
    pub fn gap_statistics(&self, lags: usize) -> GapStatistics {
        let means = self.mean_gaps();
        let squares = self.expected(|[a, b]| (a * a + a * b + b * b) / 3.0, |mean| 2.0 * mean.powi(2));
        let cubes = self.expected(|[a, b]| (a + b) * (a * a + b * b) / 4.0, |mean| 6.0 * mean.powi(3));
        let moments = [&means, &squares, &cubes].map(|of_states| dot(self.stationary(), of_states));
        let variance = (moments[1] - moments[0] * moments[0]).max(0.0);
        let centred: Vec<f64> = means.iter().map(|mean| mean - moments[0]).collect();
        let mut row: Vec<f64> = centred.iter().zip(self.stationary()).map(|(gap, share)| gap * share).collect();
        let correlation = |_| {
            row = self.transitions().after_row(&row);
            if variance > 0.0 { dot(&row, &centred) / variance } else { 0.0 }
        };
        GapStatistics {
            moments,
            scv: variance / (moments[0] * moments[0]),
            correlations: (0..lags).map(correlation).collect(),
        }
    }

    /// The probability that a gap is longer than `time` seconds.
    pub fn gap_tail(&self, time: f64) -> f64 {
        let of_range = |[from, to]: [f64; 2]| if time >= to { 0.0 } else { ((to - time) / (to - from)).min(1.0) };
        let of_exponential = |mean: f64| if mean > 0.0 { (-time.max(0.0) / mean).exp() } else { 0.0 };
        dot(self.stationary(), &self.expected(of_range, of_exponential))
    }
}
