use traffic_core::numerics::normalise;
use traffic_core::{Continuous, Mark, Matrix, Result};

/// The paper's φ: the initial vector, D(0), and D(m) for each mark.
#[derive(Debug, Clone)]
pub(crate) struct Parameters {
    pub initial: Vec<f64>,
    /// D(0) without its diagonal.
    pub hidden: Matrix,
    pub marked: Vec<Matrix>,
}

impl Parameters {
    /// The model's marks must be in rising order.
    pub fn of(model: &Continuous) -> Self {
        let hidden = Matrix::from_fn(model.states(), |from, to| if from == to { 0.0 } else { model.d0()[(from, to)] });
        let initial = model.initial().map_or_else(|| model.stationary_at_arrivals(), <[f64]>::to_vec);
        Self { initial, hidden, marked: model.marks().iter().map(|mark| mark.1.clone()).collect() }
    }

    pub fn to_model(&self, marks: &[Mark]) -> Result<Continuous> {
        Continuous::balanced(self.hidden.clone(), marks.iter().copied().zip(self.marked.iter().cloned()).collect())?
            .with_initial(self.initial.clone())
    }

    pub fn flattened(&self) -> Vec<f64> {
        self.initial.iter().chain(self.matrices().flat_map(Matrix::entries)).copied().collect()
    }

    pub fn unflattened(values: &[f64], states: usize) -> Self {
        let mut initial = values[..states].to_vec();
        normalise(&mut initial);
        let mut marked: Vec<Matrix> = values[states..]
            .chunks_exact(states * states)
            .map(|block| Matrix::from_fn(states, |i, j| block[i * states + j]))
            .collect();
        Self { initial, hidden: marked.remove(0), marked }
    }

    pub fn matrices(&self) -> impl Iterator<Item = &Matrix> {
        std::iter::once(&self.hidden).chain(&self.marked)
    }

    pub fn matrices_mut(&mut self) -> impl Iterator<Item = &mut Matrix> {
        std::iter::once(&mut self.hidden).chain(&mut self.marked)
    }

    /// The total rate out of each state.
    pub fn leaving(&self) -> Vec<f64> {
        self.matrices().fold(Matrix::zeros(self.initial.len()), |sum, rates| sum.plus(1.0, rates)).row_sums()
    }

    /// The number of rates that are free to vary.
    pub fn free_rates(&self) -> usize {
        self.matrices().flat_map(Matrix::entries).filter(|&&rate| rate > 0.0).count()
    }
}
