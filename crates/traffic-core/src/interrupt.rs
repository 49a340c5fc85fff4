//! Lets a host, such as Python on Ctrl-C, stop work that is under way.
//!
//! The host gives the work threads of its own, each of which watches one flag. Long loops pass a checkpoint, which
//! unwinds once the flag is set. So no function needs a parameter or an error for it, and other threads never stop.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static FLAG: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// Makes this thread stop at its next checkpoint once the flag is set. The host must catch the unwinding.
pub fn watch(flag: Arc<AtomicBool>) {
    FLAG.with(|own| own.set(flag).ok());
}

#[inline]
pub fn checkpoint() {
    if FLAG.with(|own| own.get().is_some_and(|flag| flag.load(Ordering::Relaxed))) {
        // Unlike a panic, this prints nothing.
        std::panic::resume_unwind(Box::new(()));
    }
}
