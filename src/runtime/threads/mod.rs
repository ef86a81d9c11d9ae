//! The threads of one solver, each with its own scratch memory.

mod pool;
#[allow(unsafe_code)]
mod process;
mod shares;

pub(crate) use process::keep_library_loaded;
pub(crate) use shares::{Shares, or_empty};

use crate::error::{Error, Result};
use crate::runtime::interrupt;
use crate::runtime::memory::{self, Aligned};
use pool::Pool;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::thread;

/// How often the caller looks for the last share to finish before it sleeps. Waking takes longer
/// than a share of small matrices.
const POLLS: usize = 2_000;

/// No machine has more; a larger number is a negative one that was cast.
const MAX_THREADS: usize = 1 << 16;

/// More than this would spend their time waiting for shares. WebAssembly has no threads.
const MOST_USEFUL: usize = if cfg!(target_family = "wasm") { 1 } else { 256 };

/// Validates the caller's count of threads, and returns how many of them `shares` can keep busy.
pub(crate) fn useful(threads: usize, shares: usize) -> Result<usize> {
    if !(1..=MAX_THREADS).contains(&threads) {
        return Err(Error::argument(format!(
            "threads must be from 1 to {MAX_THREADS}, but is {threads}"
        )));
    }
    Ok(threads.min(shares).clamp(1, MOST_USEFUL))
}

pub(crate) struct Threads {
    scratch: Vec<Aligned<f64>>,
    pool: Option<Pool>,
}

impl Threads {
    /// The calling thread and `threads - 1` workers.
    pub(crate) fn new(threads: usize, scratch_len: usize) -> Result<Self> {
        memory::ensure_room(threads.saturating_mul(scratch_len))?;
        let scratch = (0..threads).map(|_| Aligned::zeros(scratch_len)).collect::<Result<_>>()?;
        let pool = (threads > 1).then(|| Pool::start(threads - 1)).transpose()?;
        Ok(Self { scratch, pool })
    }

    /// The calling thread's scratch memory.
    pub(crate) fn scratch(&mut self) -> &mut [f64] {
        &mut self.scratch[0]
    }

    /// Runs `work` on every share, in any order, and returns the error of the first that fails.
    pub(crate) fn run<S>(
        &mut self,
        shares: impl Iterator<Item = S> + Send,
        work: impl Fn(S, &mut [f64]) -> Result<()> + Sync,
    ) -> Result<()> {
        self.run_reporting(shares, |_| Ok(()), work)
    }

    /// [`Self::run`], with the calling thread telling `report` the number of each share it takes.
    /// After an error of either, no further share is begun.
    pub(crate) fn run_reporting<S>(
        &mut self,
        shares: impl Iterator<Item = S> + Send,
        mut report: impl FnMut(usize) -> Result<()>,
        work: impl Fn(S, &mut [f64]) -> Result<()> + Sync,
    ) -> Result<()> {
        let (own, others) = self.scratch.split_at_mut(1);
        let mut shares = shares.enumerate();
        let mut report = |index| interrupt::poll().and_then(|()| report(index));
        let Some(pool) = self.pool.as_mut().and_then(Pool::workers) else {
            return shares.try_for_each(|(index, share)| {
                report(index).and_then(|()| work(share, &mut own[0]))
            });
        };
        let Some(first) = shares.next() else { return Ok(()) };
        let queue = Mutex::new((shares, None::<(usize, Error)>));
        let next = |failure: Option<(usize, Error)>| {
            let (shares, earliest) = &mut *queue.lock().unwrap_or_else(PoisonError::into_inner);
            *earliest = earliest.take().into_iter().chain(failure).min_by_key(|&(index, _)| index);
            if earliest.is_some() { None } else { shares.next() }
        };
        let drain = |mut taken: Option<(usize, S)>,
                     report: &mut dyn FnMut(usize) -> Result<()>,
                     scratch: &mut [f64]| {
            while let Some((index, share)) = taken {
                let done = report(index).and_then(|()| work(share, scratch));
                taken = next(done.err().map(|error| (index, error)));
            }
        };
        let busy = AtomicUsize::new(others.len());
        pool.in_place_scope(|scope| {
            for scratch in others {
                scope.spawn(|_| {
                    drain(next(None), &mut |_| Ok(()), scratch);
                    busy.fetch_sub(1, Ordering::Relaxed);
                });
            }
            drain(Some(first), &mut report, &mut own[0]);
            for _ in (0..POLLS).take_while(|_| busy.load(Ordering::Relaxed) > 0) {
                thread::yield_now();
            }
        });
        let (_, failure) = queue.into_inner().unwrap_or_else(PoisonError::into_inner);
        failure.map_or(Ok(()), |(_, error)| Err(error))
    }
}
