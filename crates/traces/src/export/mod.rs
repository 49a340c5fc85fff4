//! A model's matrices, for other tools.

mod balance;
mod line;

use balance::Matrices;
use traffic_core::message::sentences;
use traffic_core::{Continuous, Form, Mark, Message, Model, Process, message};

use crate::Result;

/// A format for D0 and D1.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatrixFormat {
    /// A MATLAB or Octave script.
    Matlab,
    /// A Python module that makes NumPy arrays.
    Numpy,
    /// A model file of LINE, in which a MAP or BMAP feeds one queue.
    Line,
}

/// The text that gives D0 and D1, and warnings about what it leaves out.
///
/// D1 holds every marked transition. Scripts also define `Dmark1`, `Dmark2`, ... and `marks` for a BMAP. Their rates
/// are per `time_unit` seconds, which is 1 unless a warning says otherwise.
pub fn export(model: &Model, format: MatrixFormat) -> Result<(String, Vec<String>)> {
    export_with_doubts(model, format).map(|(text, doubts)| (text, sentences(&doubts)))
}

#[doc(hidden)]
pub fn export_with_doubts(model: &Model, format: MatrixFormat) -> Result<(String, Vec<Message>)> {
    let map = model.with_pooled_sizes().as_ref().unwrap_or(model).to_continuous()?;
    let mut warnings = Vec::new();
    if matches!(model.form(), Form::PerArrival(_)) {
        warnings.push(message!("nearest_map", "the model steps per arrival, so this is its nearest MAP: the chain and each state's mean gap are kept, the shape of the gaps is not; fit `continuous` searches among MAPs"));
    } else if !model.is_continuous() {
        warnings.push(message!("nearest_mmpp", "the model is slotted, so this is its nearest MMPP: the rates and their switching are kept, the shape of the counts within a slot is not"));
    }
    if model.mean_size().is_some() && (format == MatrixFormat::Line || !map.has_size_classes()) {
        warnings.push(message!("sizes_not_exported", "D0 and D1 do not carry the model's sizes"));
    }
    if format == MatrixFormat::Line {
        return Ok((line::network(&map, model.family(), &mut warnings)?, warnings));
    }
    if map.largest_batch() > 1 {
        warnings.push(message!("batches_in_marks", "the model has batches, and D1 counts each as one arrival; the Dmark matrices give the rates of each size in marks"));
    }
    let (matrices, unit) = Matrices::in_some_unit(&map);
    if unit.seconds < 1.0 {
        warnings.push(message!("other_time_unit", "the rates are per {unit}, since rows per second would not sum to 0 within BuTools' tolerance; times are then \
             in that unit, which the script gives in seconds as time_unit", unit = unit.name));
    }
    Ok((script(&map, &matrices, unit, format == MatrixFormat::Numpy), warnings))
}

fn script(map: &Continuous, matrices: &Matrices, unit: balance::Unit, is_python: bool) -> String {
    let numbers = |row: &[f64]| row.iter().map(|value| format!("{value:?}")).collect::<Vec<_>>().join(", ");
    let assign = |name: &str, rows: Vec<Vec<f64>>| {
        if is_python {
            let rows: String = rows.iter().map(|row| format!("    [{}],\n", numbers(row))).collect();
            format!("{name} = np.array([\n{rows}])\n")
        } else {
            format!("{name} = [\n{}];\n", rows.iter().map(|row| format!("  {};\n", numbers(row))).collect::<String>())
        }
    };
    let (opening, end) = if is_python { ("import numpy as np\n\n#", "") } else { ("%", ";") };
    let mut text = format!("{opening} Rates per {}; {} arrivals per second on average.\n", unit.name, map.rate());
    text += &(assign("D0", matrices.d0.to_rows()) + &assign("D1", matrices.d1().to_rows()));
    if map.marks().len() > 1 || map.largest_batch() > 1 {
        let value = |mark| f64::from(if let Mark::Size(size) = mark { size } else { mark.arrivals() });
        text += &assign("marks", vec![map.marks().iter().map(|mark| value(mark.0)).collect()]);
        text.extend(
            matrices.marks.iter().zip(1..).map(|(mark, number)| assign(&format!("Dmark{number}"), mark.to_rows())),
        );
    }
    text + &format!("time_unit = {:?}{end}\n", unit.seconds)
}
