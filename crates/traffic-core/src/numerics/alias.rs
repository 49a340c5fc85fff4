//! Walker's alias method: one draw from a finite distribution per 64 random bits.

#[derive(Debug, Clone, Copy)]
struct Column<T> {
    threshold: u64,
    outcomes: [T; 2],
}

/// Several distributions in one table, so that a Markov step is a single indexed load.
#[derive(Debug, Clone)]
pub struct AliasTable<T> {
    columns: Vec<Column<T>>,
    width: usize,
}

impl<T: Copy + Default> AliasTable<T> {
    /// Each row lists outcomes with their weights. A row without weight always gives the default value.
    pub fn new(rows: impl IntoIterator<Item = Vec<(T, f64)>>) -> Self {
        let mut rows: Vec<_> = rows.into_iter().collect();
        rows.iter_mut().for_each(|row| row.retain(|outcome| outcome.1 > 0.0));
        let width = rows.iter().map(Vec::len).max().unwrap_or(1).next_power_of_two();
        Self { columns: rows.iter().flat_map(|row| columns(row, width)).collect(), width }
    }

    /// The low bits choose the column and the high bits its outcome.
    #[inline(always)]
    pub fn draw(&self, row: usize, bits: u64) -> T {
        let column = &self.columns[row * self.width + (bits as usize & (self.width - 1))];
        column.outcomes[usize::from(bits >= column.threshold)]
    }
}

/// An [`AliasTable`] of outcomes below 1,024, with each column in one word: a 44-bit threshold and two outcomes.
/// A Markov step then waits for one load, from a table of half the size.
#[derive(Debug, Clone)]
pub struct PackedTable {
    columns: Vec<u64>,
    /// Of a row: a power of two.
    width: usize,
}

impl PackedTable {
    const OUTCOME_BITS: u32 = 10;

    /// Each row has the weights of the outcomes 0, 1, 2, ...
    pub fn new<'a>(rows: impl IntoIterator<Item = &'a [f64]>) -> Self {
        let table = AliasTable::new(rows.into_iter().map(|row| (0u64..).zip(row.iter().copied()).collect()));
        let pack = |&Column { threshold, outcomes: [first, second] }: &Column<u64>| {
            threshold >> (2 * Self::OUTCOME_BITS) << (2 * Self::OUTCOME_BITS) | second << Self::OUTCOME_BITS | first
        };
        Self { columns: table.columns.iter().map(pack).collect(), width: table.width }
    }

    #[inline(always)]
    pub fn draw(&self, row: usize, bits: u64) -> usize {
        let column = self.columns[row * self.width + (bits as usize & (self.width - 1))];
        let chosen = std::hint::select_unpredictable(bits < column, column, column >> Self::OUTCOME_BITS);
        chosen as usize & ((1 << Self::OUTCOME_BITS) - 1)
    }
}

fn columns<T: Copy + Default>(row: &[(T, f64)], width: usize) -> Vec<Column<T>> {
    let total: f64 = row.iter().map(|outcome| outcome.1).sum();
    let likeliest = row.iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or_else(T::default, |outcome| outcome.0);
    let outcome = |index: usize| row.get(index).map_or(likeliest, |outcome| outcome.0);
    let mut mass: Vec<f64> =
        (0..width).map(|index| row.get(index).map_or(0.0, |o| o.1 / total * width as f64)).collect();
    let (mut light, mut heavy): (Vec<usize>, Vec<usize>) = (0..width).partition(|&index| mass[index] < 1.0);
    let mut columns: Vec<_> = (0..width).map(|index| Column { threshold: 0, outcomes: [outcome(index); 2] }).collect();
    while let (Some(small), Some(&large)) = (light.pop(), heavy.last()) {
        let threshold = (mass[small] * 2f64.powi(64)) as u64;
        columns[small] = Column { threshold, outcomes: [outcome(small), outcome(large)] };
        mass[large] -= 1.0 - mass[small];
        if mass[large] < 1.0 {
            light.extend(heavy.pop());
        }
    }
    columns
}

/// One draw from the positive weights, without building a table.
pub fn pick(weights: &[f64], generator: &mut super::Generator) -> usize {
    let mut rest = rand::RngExt::random::<f64>(generator) * weights.iter().filter(|&&weight| weight > 0.0).sum::<f64>();
    let mut last = 0;
    for (index, &weight) in weights.iter().enumerate().filter(|pair| *pair.1 > 0.0) {
        last = index;
        rest -= weight;
        if rest < 0.0 {
            break;
        }
    }
    last
}
