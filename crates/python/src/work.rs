//! Runs long work on threads of its own, without the GIL, and stops it on Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::{PyOSError, PyRuntimeError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use traffic_planner::Planner;
use traffic_planner::traffic_core::interrupt;

use crate::error::raise;

/// How often Python gets to look for signals.
const GLANCE: Duration = Duration::from_millis(50);

/// The seed, and the number of threads or 0 for all cores.
#[derive(Debug, Clone, Copy, FromPyObject)]
pub struct General(u64, usize);

impl General {
    /// For work that draws nothing.
    pub const UNSEEDED: Self = Self(1, 0);

    pub fn on_one_thread(seed: u64) -> Self {
        Self(seed, 1)
    }

    pub fn seed(self) -> u64 {
        self.0
    }

    pub fn planner(self) -> Planner {
        Planner::new().seed(self.0)
    }

    /// Each call has its own, so that one can be stopped alone, and a forked process inherits no dead threads.
    pub fn pool(self, stop: Arc<AtomicBool>) -> PyResult<ThreadPool> {
        let pool = ThreadPoolBuilder::new().num_threads(self.1).start_handler(move |_| interrupt::watch(stop.clone()));
        pool.build().map_err(|error| PyOSError::new_err(format!("cannot start the threads: {error}")))
    }

    pub fn run<T: Send + 'static>(
        self,
        python: Python,
        work: impl FnOnce(Planner) -> traffic_planner::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (stop, (sender, mut receiver)) = (Arc::new(AtomicBool::new(false)), channel());
        let pool = self.pool(stop.clone())?;
        // After an interrupt nobody receives it.
        pool.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(|| work(self.planner())))));
        loop {
            let waiting = &mut receiver;
            match python.detach(move || waiting.recv_timeout(GLANCE)) {
                Ok(Ok(outcome)) => return outcome.map_err(raise),
                Err(RecvTimeoutError::Timeout) => {
                    python.check_signals().inspect_err(|_| stop.store(true, Ordering::Relaxed))?;
                }
                _ => return Err(PyRuntimeError::new_err("trafficfit has failed within itself; please report this")),
            }
        }
    }
}
