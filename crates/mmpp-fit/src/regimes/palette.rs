use traffic_core::Discrete;

/// A few values that stand for all that occur.
#[derive(Debug, Clone)]
pub(crate) struct Palette {
    /// In rising order.
    pub values: Vec<u64>,
    /// The index of the nearest value, for small arguments.
    direct: Vec<u16>,
}

impl Palette {
    /// `law` must list its values in rising order.
    pub fn new(law: &Discrete, most: usize) -> Self {
        let mut palette = Self { values: law.summarised(most).values().to_vec(), direct: Vec::new() };
        palette.direct = (0..2048).map(|value| palette.index(value)).collect();
        palette
    }

    #[inline]
    pub fn index(&self, value: u64) -> u16 {
        self.direct.get(value as usize).copied().unwrap_or_else(|| {
            let above = self.values.partition_point(|&own| own < value).min(self.values.len() - 1);
            (above
                - usize::from(above > 0 && value.abs_diff(self.values[above - 1]) < value.abs_diff(self.values[above])))
                as u16
        })
    }

    /// The distribution with these tallies per value, or `None` if all are 0.
    pub fn law(&self, tallies: &[u64]) -> Option<Discrete> {
        let (values, weights) = self
            .values
            .iter()
            .zip(tallies)
            .filter(|pair| *pair.1 > 0)
            .map(|(&value, &tally)| (value, tally as f64))
            .unzip();
        Discrete::new(values, weights).ok()
    }
}
