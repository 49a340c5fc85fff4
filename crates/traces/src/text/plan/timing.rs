//! Which columns time the rows.

use crate::text::column::Column;
use crate::text::stamps::Times;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Timing<'a> {
    /// `None` for a bare series.
    pub times: Option<Times<'a>>,
    /// Whether they mark the end of each arrival's service.
    pub are_ends: bool,
    /// Those ends, if the times are starts and the table has both.
    pub ends: Option<Times<'a>>,
    /// When each one's service began, if the times are those of its submission.
    pub served: Option<Times<'a>>,
}

impl Timing<'_> {
    pub fn uses(&self, column: &Column) -> bool {
        self.times.into_iter().chain(self.ends).chain(self.served).flat_map(Times::columns).any(|used| used == column)
    }
}
