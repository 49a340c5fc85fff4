//! A model's matrices, for other tools.

use traffic_core::{Continuous, Matrix, Model, Process};

use crate::Result;

/// A format for D0 and D1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatrixFormat {
    /// A MATLAB or Octave script.
    Matlab,
    /// A Python module that makes NumPy arrays.
    Numpy,
    /// The JSON of a MAP in LINE.
    Line,
}

/// The text that gives D0 and D1 at full precision, and warnings about what it leaves out.
///
/// D1 holds every marked transition. Scripts also define `Dmark1`, `Dmark2`, ... and `marks` for a BMAP.
pub fn export(model: &Model, format: MatrixFormat) -> Result<(String, Vec<String>)> {
    let map = model.to_continuous()?;
    let mut warnings = Vec::new();
    if matches!(model.form(), traffic_core::Form::PerArrival(_)) {
        warnings.push("the model steps per arrival, so this is its nearest MAP: the chain and each state's mean gap are kept, the shape of the gaps is not; fit --continuous searches among MAPs".to_owned());
    } else if !model.is_continuous() {
        warnings.push("the model is slotted, so this is its nearest MMPP: the rates and their switching are kept, the shape of the counts within a slot is not".to_owned());
    }
    if map.largest_batch() > 1 {
        warnings.push("the model has batches, and D1 counts each as one arrival; the MATLAB and NumPy forms also give one matrix per batch size".to_owned());
    } else if model.mean_size().is_some() && (format == MatrixFormat::Line || !map.has_size_classes()) {
        warnings.push("D0 and D1 do not carry the model's sizes".to_owned());
    }
    let (d0, d1) = exactly_balanced(&map);
    if format == MatrixFormat::Line {
        let line = serde_json::json!({"type": "MAP", "map": {"D0": d0.to_rows(), "D1": d1.to_rows()}});
        return Ok((format!("{line}\n"), warnings));
    }
    let numbers = |row: &[f64]| row.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(", ");
    let assign = |name: &str, rows: Vec<Vec<f64>>| match format {
        MatrixFormat::Numpy => format!(
            "{name} = np.array([\n{}])\n",
            rows.iter().map(|row| format!("    [{}],\n", numbers(row))).collect::<String>()
        ),
        _ => format!("{name} = [\n{}];\n", rows.iter().map(|row| format!("  {};\n", numbers(row))).collect::<String>()),
    };
    let mut text = if format == MatrixFormat::Numpy { "import numpy as np\n\n# " } else { "% " }.to_owned();
    text += &format!("Rates per second; {} arrivals per second on average.\n", map.rate());
    text += &(assign("D0", d0.to_rows()) + &assign("D1", d1.to_rows()));
    if map.marks().len() > 1 || map.largest_batch() > 1 {
        let value = |mark| f64::from(if let traffic_core::Mark::Size(size) = mark { size } else { mark.arrivals() });
        text += &assign("marks", vec![map.marks().iter().map(|mark| value(mark.0)).collect()]);
        text.extend(
            map.marks().iter().zip(1..).map(|(mark, number)| assign(&format!("Dmark{number}"), mark.1.to_rows())),
        );
    }
    Ok((text, warnings))
}

/// D0 and D1 with rows that sum to exactly 0 in any order of addition, as BuTools' absolute tolerance demands.
///
/// Each entry is rounded to a multiple of the last place of its row's total, which makes every partial sum exact.
/// A row is left alone if that would change any rate by over a billionth.
fn exactly_balanced(map: &Continuous) -> (Matrix, Matrix) {
    let (mut d0, mut d1) = (map.d0().clone(), map.d1());
    for state in 0..map.states() {
        let total = -d0[(state, state)];
        let place = 2f64.powi(total.log2().floor() as i32 - 51);
        let rounded = |entry: f64| (entry / place).round() * place;
        let significant = |entry: &&f64| **entry > 1e-14 * total;
        if total > 500.0
            && d0
                .row(state)
                .iter()
                .chain(d1.row(state))
                .filter(significant)
                .all(|&entry| (rounded(entry) / entry - 1.0).abs() < 1e-9)
        {
            d0.row_mut(state)
                .iter_mut()
                .chain(d1.row_mut(state))
                .filter(|entry| significant(&&**entry))
                .for_each(|entry| *entry = rounded(*entry));
        }
    }
    d0.balance(&d1.row_sums());
    (d0, d1)
}
