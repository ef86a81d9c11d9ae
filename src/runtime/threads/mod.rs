//! The threads of one solver, each with its own scratch memory.

mod pool;
#[allow(unsafe_code)]
mod process;
mod shares;

pub(crate) use process::keep_library_loaded;
pub(crate) use shares::{Shares, or_empty};

use crate::error::{Error, Result, message};
use crate::runtime::interrupt;
use crate::runtime::memory::{self, Aligned};
use pool::Pool;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

/// How often the caller looks for the last share to finish before it sleeps. Waking takes longer
/// than a share of small matrices.
const POLLS: usize = 2_000;

/// No machine has more; a larger number is a negative one that was cast.
pub(crate) const MAX_THREADS: usize = 1 << 16;

/// More than this would spend their time waiting for shares. WebAssembly has no threads.
const MOST_USEFUL: usize = if cfg!(target_family = "wasm") { 1 } else { 256 };

/// Validates the caller's count of threads, and returns how many of them `shares` can keep busy.
pub(crate) fn useful(threads: usize, shares: usize) -> Result<usize> {
    if !(1..=MAX_THREADS).contains(&threads) {
        return Err(Error::argument(message![
            ["threads"],
            " must be from 1 to {MAX_THREADS}, but is {threads}"
        ]));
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

    pub(crate) fn count(&self) -> usize {
        self.scratch.len()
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
        let is_shared = shares.size_hint().1 != Some(1);
        let shares = Mutex::new(shares.enumerate());
        self.share_out(is_shared, &mut report, &|begin, scratch| {
            let (index, share) = locked(&shares).next()?;
            Some((index, begin(index).and_then(|()| work(share, scratch))))
        })
    }

    /// The part of [`Self::run_reporting`] that is compiled once, and not again for each kernel.
    fn share_out(&mut self, is_shared: bool, report: Report, do_next: DoNext) -> Result<()> {
        let (own, others) = self.scratch.split_at_mut(1);
        let mut report = |index| interrupt::poll().and_then(|()| report(index));
        let earliest = Mutex::new(None::<(usize, Error)>);
        let drain = |report: Report, scratch: &mut [f64]| {
            while locked(&earliest).is_none() {
                let Some((index, done)) = do_next(report, scratch) else { break };
                if let Err(error) = done {
                    let mut earliest = locked(&earliest);
                    if earliest.as_ref().is_none_or(|&(other, _)| index < other) {
                        *earliest = Some((index, error));
                    }
                }
            }
        };
        if let Some(pool) = self.pool.as_mut().filter(|_| is_shared).and_then(Pool::workers) {
            let (mut idle, busy) = (others.iter_mut(), AtomicUsize::new(0));
            pool.in_place_scope(|scope| {
                // The workers start once the caller has the first share, so it always reports one.
                let mut begin = |index| {
                    for scratch in &mut idle {
                        busy.fetch_add(1, Ordering::Relaxed);
                        scope.spawn(|_| {
                            drain(&mut |_| Ok(()), scratch);
                            busy.fetch_sub(1, Ordering::Relaxed);
                        });
                    }
                    report(index)
                };
                drain(&mut begin, &mut own[0]);
                for _ in (0..POLLS).take_while(|_| busy.load(Ordering::Relaxed) > 0) {
                    thread::yield_now();
                }
            });
        } else {
            drain(&mut report, &mut own[0]);
        }
        locked(&earliest).take().map_or(Ok(()), |(_, error)| Err(error))
    }
}

/// Is told the number of a share before work on it begins.
type Report<'a> = &'a mut dyn FnMut(usize) -> Result<()>;

/// Reports and works on the next share, if one is left, and returns its number and result.
type DoNext<'a> = &'a (dyn Fn(Report, &mut [f64]) -> Option<(usize, Result<()>)> + Sync);

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
