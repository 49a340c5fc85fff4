//! LINE's model file, as its `load_model` reads it.

use serde_json::{Value, json};
use traffic_core::{Continuous, Matrix, Message, Process, message, words};

use super::balance::Matrices;
use crate::{Error, Result};

/// LINE has no file for a process alone, so it feeds an exponential server at this load.
const LOAD: f64 = 0.5;
/// LINE lists a matrix for every size of batch up to the largest. These many numbers take 40 MB.
const MOST_ENTRIES: f64 = 1e7;

pub(super) fn network(map: &Continuous, name: &str, warnings: &mut Vec<Message>) -> Result<String> {
    let matrices = Matrices::per_second(map);
    let plain = json!({"D0": matrices.d0.to_rows(), "D1": matrices.d1().to_rows()});
    let mut file = json!({"type": "MAP", "map": plain});
    let mut arrivals = file.clone();
    if map.largest_batch() > 1 {
        warnings.push(message!(
            "line_ignores_batches",
            "the model has batches, which not every solver of LINE honours; check the throughput that it gives"
        ));
        arrivals = json!({"type": "BMAP", "params": {"D": by_batch(map, &matrices)?}});
        file["type"] = arrivals["type"].clone();
        file["params"] = arrivals["params"].clone();
    }
    let service = json!({"type": "Exp", "params": {"lambda": map.rate() / LOAD}});
    file["format"] = "line-model".into();
    file["version"] = "1.0".into();
    file["model"] = json!({
        "type": "Network",
        "name": name,
        "nodes": [
            {"name": "Source", "type": "Source", "service": {"Traffic": arrivals}},
            {"name": "Queue", "type": "Queue", "scheduling": "FCFS", "service": {"Traffic": service}},
            {"name": "Sink", "type": "Sink"},
        ],
        "classes": [{"name": "Traffic", "type": "Open"}],
        "routing": {
            "type": "matrix",
            "matrix": {"Traffic,Traffic": {"Source": {"Queue": 1.0}, "Queue": {"Sink": 1.0}}},
        },
    });
    Ok(format!("{file}\n"))
}

/// D0, and then the rates of batches of 1, 2, 3 and so on.
fn by_batch(map: &Continuous, matrices: &Matrices) -> Result<Vec<Value>> {
    let (states, largest) = (map.states(), map.largest_batch());
    if f64::from(largest) * (states * states) as f64 > MOST_ENTRIES {
        return Err(Error::new(
            "too_large",
            words!(
                "batches of up to {largest} take over {most_entries:e} numbers in LINE's format",
                largest,
                most_entries = MOST_ENTRIES
            ),
        )
        .with_help("export to MATLAB or NumPy, which list only the sizes that occur"));
    }
    let of_size = |size: u32| {
        let own = map.marks().iter().zip(&matrices.marks).filter(|(mark, _)| mark.0.arrivals() == size);
        Matrix::from_fn(states, |from, to| own.clone().fold(0.0, |sum, (_, rates)| sum + rates[(from, to)]))
    };
    Ok(std::iter::once(matrices.d0.clone()).chain((1..=largest).map(of_size)).map(|d| json!(d.to_rows())).collect())
}
