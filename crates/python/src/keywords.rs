//! A call's keywords as the planner's groups of options.

use pyo3::PyResult;
use traffic_planner::Result;
use traffic_planner::front::Keywords;

use crate::error::raise;

/// Each name with one of its values as text, or with `None` for a switch.
pub type Given = Vec<(String, Option<String>)>;

/// `take` takes the groups that the call knows. Any other keyword is refused.
pub fn options<Groups>(given: Given, take: impl FnOnce(&mut Keywords) -> Result<Groups>) -> PyResult<Groups> {
    let mut keywords = Keywords::new(given);
    let groups = take(&mut keywords).map_err(raise)?;
    keywords.finish().map_err(raise)?;
    Ok(groups)
}
