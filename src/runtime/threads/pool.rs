//! Worker threads that leave their host undisturbed: by its signals, a fork or an unloading.

use super::process;
use crate::error::{Error, ErrorKind, Result, message};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::thread::{self, JoinHandle};

const STACK_BYTES: usize = 2 << 20;

pub(super) struct Pool {
    rayon: Option<ThreadPool>,
    handles: Vec<JoinHandle<()>>,
    /// The process in which the workers run.
    owner: u32,
}

impl Pool {
    pub(super) fn start(workers: usize) -> Result<Self> {
        process::keep_library_loaded();
        let mut pool = Self { rayon: None, handles: Vec::new(), owner: std::process::id() };
        let builder = ThreadPoolBuilder::new().num_threads(workers).spawn_handler(|worker| {
            // A new thread aborts the process if its stack has taken the last of the memory.
            process::ensure_address_space(2 * STACK_BYTES)?;
            let builder = thread::Builder::new().name("broximal".into()).stack_size(STACK_BYTES);
            pool.handles.push(builder.spawn(|| worker.run())?);
            Ok(())
        });
        // A thread inherits the mask, so there is no moment at which it could take a signal.
        let started = process::with_signals_blocked(|| builder.build()).map_err(|cause| {
            Error::new(ErrorKind::Memory, message![["threads"], ": cannot start them ({cause})"])
        })?;
        pool.rayon = Some(started);
        Ok(pool)
    }

    /// None in the child of a fork, which has no threads but the one that forked.
    pub(super) fn workers(&mut self) -> Option<&ThreadPool> {
        self.forget_after_fork();
        self.rayon.as_ref()
    }

    fn forget_after_fork(&mut self) {
        if self.owner != std::process::id() {
            // Their locks may be held for good, so nothing of theirs can be freed.
            std::mem::forget((self.rayon.take(), std::mem::take(&mut self.handles)));
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.forget_after_fork();
        self.rayon = None;
        for handle in self.handles.drain(..) {
            // A worker's panic has already been passed to the thread that gave it the work.
            let _ = handle.join();
        }
    }
}
