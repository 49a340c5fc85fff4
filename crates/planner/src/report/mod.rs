//! Everything that a page shows, as numbers.

pub(crate) mod comparison;
pub(crate) mod draft;
pub(crate) mod evidence;
pub(crate) mod findings;
pub(crate) mod focus;
pub(crate) mod forecast;
pub(crate) mod opinions;
pub(crate) mod origin;
pub(crate) mod outlook;
pub(crate) mod rehearsal;
pub(crate) mod strips;
pub(crate) mod week;
