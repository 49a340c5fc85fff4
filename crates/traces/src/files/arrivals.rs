//! Arrivals that two files both hold, as a log and its copy do.

use std::ops::Range;

use traffic_core::{Message, message};

use super::File;
use crate::held::Held;
use crate::rows::counted;

/// Fewer rows than this may be alike by chance, unless they are all of both files.
const FEWEST_ALIKE: usize = 10;

/// Removes from the last file what an earlier one has too, and returns the warnings. Each file must be in order.
pub(crate) fn drop_copies(held: &mut Held, earlier: &[File], last: &mut File) -> Vec<Message> {
    let mut warnings = Vec::new();
    for file in earlier {
        let Some(copied) = copied_rows(held, &file.rows, &last.rows) else { continue };
        warnings.push(if copied == last.rows && copied.len() == file.rows.len() {
            message!(
                "file_twice",
                "{later} holds the same arrivals as {earlier}: the file is there twice, and is read once",
                later = last.name,
                earlier = file.name
            )
        } else {
            let arrivals = counted(copied.len() as u64, "arrival");
            message!(
                "files_overlap",
                "{earlier} and {later} overlap, and what both hold is read once: {arrivals}",
                earlier = file.name,
                later = last.name,
                arrivals
            )
        });
        last.rows.end -= copied.len();
        held.remove(copied);
    }
    warnings
}

/// The rows of `later`, if both files have the same ones wherever both have any time.
fn copied_rows(held: &Held, earlier: &Range<usize>, later: &Range<usize>) -> Option<Range<usize>> {
    if held.are_alike(earlier.clone(), later.clone()) {
        return Some(later.clone()).filter(|rows| !rows.is_empty());
    }
    let [earlier_times, later_times] = [earlier, later].map(|rows| &held.times[rows.clone()]);
    let from = *earlier_times.first()?.max(later_times.first()?);
    let until = *earlier_times.last()?.min(later_times.last()?);
    if from >= until {
        return None;
    }
    // A file may be cut between two rows of one stamp, so those at either end are only counted.
    let cut = |rows: &Range<usize>| {
        let index = |is_before: &dyn Fn(i64) -> bool| {
            rows.start + held.times[rows.clone()].partition_point(|&time| is_before(time))
        };
        let inner = index(&|time| time <= from)..index(&|time| time < until);
        (inner.start - index(&|time| time < from), index(&|time| time <= until) - inner.end, inner)
    };
    let ((earlier_first, earlier_last, earlier_inner), (first, last, inner)) = (cut(earlier), cut(later));
    (inner.len() >= FEWEST_ALIKE && held.are_alike(earlier_inner, inner.clone()))
        .then(|| inner.start - first.min(earlier_first)..inner.end + last.min(earlier_last))
}
