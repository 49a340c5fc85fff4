use super::{ROW_SUM_TOLERANCE, StateSizes, check_entries, check_states};
use crate::numerics::{dot, markov, normalise};
use crate::{Discrete, Matrix, Result, require};

/// The most arrivals in one batch.
const MAX_BATCH: u32 = 1_000_000;

/// What a marked transition brings.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Mark {
    /// This many arrivals at the same instant. A MAP has only `Batch(1)`.
    Batch(u32),
    /// One arrival of this size: a length class.
    Size(u32),
}

impl Mark {
    /// The number of arrivals.
    pub fn arrivals(self) -> u32 {
        match self {
            Self::Batch(count) => count,
            Self::Size(_) => 1,
        }
    }
}

/// A batch Markovian arrival process: rates D0 without an arrival, and one matrix of rates per mark.
#[derive(Debug, Clone, PartialEq)]
pub struct Continuous {
    d0: Matrix,
    marks: Vec<(Mark, Matrix)>,
    sizes: Option<Discrete>,
    initial: Option<Vec<f64>>,
    stationary: Vec<f64>,
    rate: f64,
    /// If its size classes were made from a MAP and the sizes of each state: those, the MAP with its sizes pooled.
    by_state: Option<Box<(Self, StateSizes)>>,
}

impl Continuous {
    /// A BMAP. The marks are all batches or all sizes, and the rows of all matrices together sum to 0.
    ///
    /// A row sum may be off by a millionth of the row's rate; D0's diagonal is then set to make it exact.
    pub fn new(mut d0: Matrix, marks: Vec<(Mark, Matrix)>) -> Result<Self> {
        let states = d0.order();
        check_states(states)?;
        check_entries("d0", &d0, true)?;
        let mut arriving = Matrix::zeros(states);
        for (index, (mark, rates)) in marks.iter().enumerate() {
            let name = if marks.len() == 1 { "d1".to_owned() } else { format!("marks[{index}].rates") };
            require!(rates.order() == states, "{name} has {} rows, but d0 has {states}", rates.order());
            check_entries(&name, rates, false)?;
            require!(
                (1..=MAX_BATCH).contains(&mark.arrivals()),
                "marks[{index}]: a batch must have 1 to {MAX_BATCH} arrivals"
            );
            require!(
                std::mem::discriminant(mark) == std::mem::discriminant(&marks[0].0),
                "marks[{index}]: the marks must be all batches or all sizes"
            );
            arriving.add_scaled(1.0, rates);
        }
        let typed = d0.clone();
        d0.balance(&arriving.row_sums());
        for row in 0..states {
            let (given, needed) = (typed[(row, row)], d0[(row, row)]);
            require!(
                (given - needed).abs() <= ROW_SUM_TOLERANCE * needed.abs() && needed.is_finite(),
                "row {row} of d0 and the arrival rates sums to {:.6e}, not 0; d0[{row}][{row}] should be {needed}",
                given - needed
            );
        }
        let stationary = markov::stationary(&d0.plus(1.0, &arriving))?;
        let rate =
            marks.iter().map(|(mark, rates)| f64::from(mark.arrivals()) * dot(&stationary, &rates.row_sums())).sum();
        require!(
            rate > 1e-300 && rate < 1e300,
            "the model's mean arrival rate is {rate}; it must be above 0 and finite"
        );
        Ok(Self { d0, marks, sizes: None, initial: None, stationary, rate, by_state: None })
    }

    /// A MAP: single arrivals at the rates `d1`.
    pub fn map(d0: Matrix, d1: Matrix) -> Result<Self> {
        Self::new(d0, vec![(Mark::Batch(1), d1)])
    }

    /// An MMPP from its switching rates and its arrival rate in each state. The generator's diagonal is not read.
    pub fn mmpp(generator: &Matrix, rates: &[f64]) -> Result<Self> {
        require!(generator.order() == rates.len(), "there are {} states but {} rates", generator.order(), rates.len());
        for (state, rate) in rates.iter().enumerate() {
            require!(*rate >= 0.0 && rate.is_finite(), "the rate of state {state} is {rate}; it must be at or above 0");
        }
        Self::balanced(generator.clone(), vec![(Mark::Batch(1), Matrix::diagonal(rates))])
    }

    /// The Poisson process.
    pub fn poisson(rate: f64) -> Result<Self> {
        Self::mmpp(&Matrix::zeros(1), &[rate])
    }

    /// Like [`Self::new`], but D0's diagonal is computed from the rest. The matrices must be of one order.
    #[doc(hidden)]
    pub fn balanced(mut d0: Matrix, marks: Vec<(Mark, Matrix)>) -> Result<Self> {
        d0.balance(&marks.iter().fold(Matrix::zeros(d0.order()), |sum, mark| sum.plus(1.0, &mark.1)).row_sums());
        Self::new(d0, marks)
    }

    /// Gives every arrival an independent size from this distribution. The marks must be batches.
    pub fn with_sizes(mut self, sizes: Discrete) -> Result<Self> {
        require!(!self.has_size_classes(), "a model with size classes cannot also have a distribution of sizes");
        sizes.check_sizes()?;
        self.sizes = Some(sizes);
        Ok(self)
    }

    /// A MAP whose arrivals take their size from the state that they leave. Each size becomes a length class.
    pub(super) fn with_state_sizes(self, sizes: StateSizes) -> Result<Self> {
        require!(matches!(self.marks[..], [(Mark::Batch(1), _)]), "only a MAP can have state_sizes");
        let d1 = self.d1();
        let arrivals: Vec<f64> = d1.row_sums().iter().zip(&self.stationary).map(|(rate, share)| rate * share).collect();
        let pooled = sizes.pooled(&arrivals)?;
        let class = |(index, &size): (usize, &u64)| {
            let shares: Vec<f64> = sizes.rows().iter().map(|row| row[index] / row.iter().sum::<f64>()).collect();
            (Mark::Size(size as u32), Matrix::from_fn(d1.order(), |from, to| shares[from] * d1[(from, to)]))
        };
        let marks = pooled.values().iter().enumerate().map(class).collect();
        let by_state = Some(Box::new((self.clone().with_sizes(pooled)?, sizes)));
        Ok(Self { marks, sizes: None, by_state, ..self })
    }

    pub(super) fn by_state(&self) -> Option<&(Self, StateSizes)> {
        self.by_state.as_deref()
    }

    /// Sets the distribution of the state in which a trace begins.
    pub fn with_initial(mut self, initial: Vec<f64>) -> Result<Self> {
        require!(
            initial.len() == self.states(),
            "initial has {} entries, but there are {} states",
            initial.len(),
            self.states()
        );
        for (state, entry) in initial.iter().enumerate() {
            require!(*entry >= 0.0, "initial[{state}] is {entry}; it must be at or above 0");
        }
        let sum: f64 = initial.iter().sum();
        require!((sum - 1.0).abs() <= ROW_SUM_TOLERANCE, "initial sums to {sum}; it must sum to 1");
        if let Some(own) = &mut self.by_state {
            own.0.initial = Some(initial.clone());
        }
        self.initial = Some(initial);
        Ok(self)
    }

    /// The number of states.
    pub fn states(&self) -> usize {
        self.d0.order()
    }

    /// The rates of transitions without an arrival.
    pub fn d0(&self) -> &Matrix {
        &self.d0
    }

    /// Each mark with the rates of its transitions.
    pub fn marks(&self) -> &[(Mark, Matrix)] {
        &self.marks
    }

    /// The rates of transitions with any mark. For a MAP this is D1.
    pub fn d1(&self) -> Matrix {
        self.by_state().map_or(self, |own| &own.0).weighted(|_| 1.0)
    }

    /// The generator of the modulating chain.
    pub fn generator(&self) -> Matrix {
        let mut generator = self.d0.plus(1.0, &self.d1());
        generator.balance(&vec![0.0; self.states()]);
        generator
    }

    /// The share of time spent in each state.
    pub fn stationary(&self) -> &[f64] {
        &self.stationary
    }

    /// The distribution of the state just after a marked transition.
    pub fn stationary_at_arrivals(&self) -> Vec<f64> {
        let mut vector = self.d1().after_row(&self.stationary);
        normalise(&mut vector);
        vector
    }

    /// The distribution of the state in which a trace begins, if one was set.
    pub fn initial(&self) -> Option<&[f64]> {
        self.initial.as_deref()
    }

    /// The distribution of independent sizes, if one was set.
    pub fn sizes(&self) -> Option<&Discrete> {
        self.sizes.as_ref()
    }

    /// Whether the marks are sizes.
    pub fn has_size_classes(&self) -> bool {
        matches!(self.marks[0].0, Mark::Size(_))
    }

    /// Whether every arrival restarts the chain from the same distribution, so that its gaps are independent.
    #[doc(hidden)]
    pub fn is_renewal(&self) -> bool {
        let restart = self.stationary_at_arrivals();
        let restarts = |row: &[f64]| {
            row.iter().zip(&restart).all(|(rate, share)| (rate - share * row.iter().sum::<f64>()).abs() <= 1e-13 * rate)
        };
        self.largest_batch() == 1 && self.d1().rows().all(restarts)
    }

    /// Whether arrivals come singly and never change the state.
    pub fn is_mmpp(&self) -> bool {
        let d1 = self.d1();
        let stays = |(from, row): (usize, &[f64])| row.iter().enumerate().all(|(to, &rate)| from == to || rate == 0.0);
        self.largest_batch() == 1 && d1.rows().enumerate().all(stays)
    }

    /// The most arrivals that come at once.
    pub fn largest_batch(&self) -> u32 {
        self.marks.iter().map(|mark| mark.0.arrivals()).max().unwrap_or(1)
    }

    /// The distribution of an arrival's size, from the size classes or the independent sizes.
    pub fn size_distribution(&self) -> Option<Discrete> {
        let class = |(mark, rates): &(Mark, Matrix)| match mark {
            Mark::Size(size) => Some((u64::from(*size), dot(&self.stationary, &rates.row_sums()))),
            Mark::Batch(_) => None,
        };
        let (values, weights) = self.marks.iter().filter_map(class).unzip();
        Discrete::new(values, weights).ok().or_else(|| self.sizes.clone())
    }

    /// The sum of the marks' matrices, each times its weight.
    #[doc(hidden)]
    pub fn weighted(&self, weight: impl Fn(Mark) -> f64) -> Matrix {
        self.marks.iter().fold(Matrix::zeros(self.states()), |sum, (mark, rates)| sum.plus(weight(*mark), rates))
    }

    pub(crate) fn mean_rate(&self) -> f64 {
        self.rate
    }

    pub(crate) fn scaled(self, factor: f64) -> Result<Self> {
        if let Some(own) = self.by_state {
            return own.0.scaled(factor)?.with_state_sizes(own.1);
        }
        let marks = self.marks.iter().map(|(mark, rates)| (*mark, rates.scaled(factor))).collect();
        Ok(Self { sizes: self.sizes, initial: self.initial, ..Self::balanced(self.d0.scaled(factor), marks)? })
    }
}
