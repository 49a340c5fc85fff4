//! What a system does under the traffic, and the least system that meets a target.

pub(crate) mod duplex;
pub(crate) mod fewer_users;
pub(crate) mod history;
pub(crate) mod load;
pub(crate) mod margin;
pub(crate) mod performance;
pub(crate) mod question;
pub(crate) mod queue;
pub(crate) mod recommend;
pub(crate) mod size;
pub(crate) mod sizer;
pub(crate) mod solution;
pub(crate) mod system;
pub(crate) mod usual;
