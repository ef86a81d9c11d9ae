//! Work memory that a shared handle keeps between calls.

use crate::error::Result;
use std::sync::{Mutex, TryLockError};

pub(crate) struct ScratchCache<T>(Mutex<Option<T>>);

impl<T> ScratchCache<T> {
    pub(crate) fn new(kept: Option<T>) -> Self {
        Self(Mutex::new(kept))
    }

    /// Runs `work` on the kept memory, or on fresh memory while another call holds it: waiting
    /// would deadlock a callback that uses the same handle.
    pub(crate) fn with<R>(
        &self,
        make: impl FnOnce() -> Result<T>,
        work: impl FnOnce(&mut T) -> Result<R>,
    ) -> Result<R> {
        let mut kept = match self.0.try_lock() {
            Ok(kept) => kept,
            Err(TryLockError::Poisoned(kept)) => kept.into_inner(),
            Err(TryLockError::WouldBlock) => return work(&mut make()?),
        };
        match &mut *kept {
            Some(memory) => work(memory),
            empty => work(empty.insert(make()?)),
        }
    }
}
