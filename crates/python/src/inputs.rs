//! Files, and tables in memory.

use std::path::PathBuf;

use pyo3::FromPyObject;
use traffic_planner::Result;
use traffic_planner::front::Inputs;
use traffic_planner::traces::Input;

#[derive(FromPyObject)]
pub enum Source {
    /// A name, and the table's text.
    Text((String, String)),
    Path(PathBuf),
}

pub fn open(sources: Vec<Source>) -> Result<Inputs> {
    let path = |source: &Source| if let Source::Path(path) = source { Some(path.clone()) } else { None };
    let mut inputs = Inputs::open(&sources.iter().filter_map(path).collect::<Vec<_>>())?;
    for (place, source) in sources.into_iter().enumerate() {
        if let Source::Text((name, text)) = source {
            inputs.list.insert(place, Input::bytes(&name, text));
        }
    }
    Ok(inputs)
}
