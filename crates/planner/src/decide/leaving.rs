//! What leaves a queue, as a trace.

use queuesim::inner::Design;
use traffic_core::{Trace, message};

use crate::error::{Error, Result};

/// Those that are served, in the order in which they leave, with their sizes and their classes.
pub(crate) fn departures(design: &Design, trace: &Trace) -> Result<Trace> {
    let mut served: Vec<(i64, usize)> =
        design.leaving_times(trace)?.into_iter().zip(0..).filter_map(|(time, index)| Some((time?, index))).collect();
    if served.is_empty() {
        return Err(Error::Front(Box::new(message!("nothing_departs", "every arrival is lost, so nothing departs"))));
    }
    served.sort_unstable();
    let stamps = served.iter().map(|own| trace.start_nanos().saturating_add(own.0)).collect();
    let sizes = trace.sizes().map(|sizes| served.iter().map(|own| sizes[own.1]).collect());
    let departures = Trace::new(stamps, sizes)?.with_size_unit(trace.size_unit());
    let Some(classes) = trace.classes() else { return Ok(departures) };
    Ok(departures.with_classes(served.iter().map(|own| classes[own.1]).collect(), trace.class_names().to_vec())?)
}
