//! Numbers that come several at a time, so that one kernel works on as many small matrices.
//!
//! A type that needs an instruction set is private to this module, and a kernel meets it only
//! through [`Isa`], which has checked the processor.

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod avx2;
mod plain;
mod traits;

pub(crate) use traits::{Lanes, Ring, WIDE};

use bytemuck::Pod;
use plain::Plain;

/// Views as many whole items as fit in `memory`, which starts on a cache line.
#[inline(always)]
pub(crate) fn view<A: Pod, B: Pod>(memory: &[A]) -> &[B] {
    let whole = size_of_val(memory) / size_of::<B>() * size_of::<B>() / size_of::<A>();
    if whole == 0 { &[] } else { bytemuck::cast_slice(&memory[..whole]) }
}

/// [`view`], for writing.
#[inline(always)]
pub(crate) fn view_mut<A: Pod, B: Pod>(memory: &mut [A]) -> &mut [B] {
    let whole = size_of_val(memory) / size_of::<B>() * size_of::<B>() / size_of::<A>();
    if whole == 0 { &mut [] } else { bytemuck::cast_slice_mut(&mut memory[..whole]) }
}

/// Work that is written once for every type of lanes.
pub(crate) trait Task {
    type Output;

    fn with<L: Lanes>(self) -> Self::Output;
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Isa {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    avx2: bool,
}

impl Isa {
    #[cfg(test)]
    pub(crate) const PORTABLE: Self = Self { avx2: false };

    pub(crate) fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        let avx2 = avx2::is_available();
        #[cfg(not(target_arch = "x86_64"))]
        let avx2 = false;
        Self { avx2 }
    }

    /// Runs `task` on one number at a time; loops along rows are still vectorised.
    pub(crate) fn narrow<T: Task>(self, task: T) -> T::Output {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            return task.with::<Plain<f64, 1, avx2::Fused>>();
        }
        task.with::<Plain<f64, 1, plain::Baseline>>()
    }

    /// Runs `task` on [`WIDE`] numbers at a time.
    pub(crate) fn wide<T: Task>(self, task: T) -> T::Output {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            return task.with::<avx2::Doubles>();
        }
        task.with::<Plain<f64, WIDE, plain::Baseline>>()
    }
}

/// Runs a task on every type of lanes that this processor has.
#[cfg(test)]
pub(crate) fn with_every_type<T: Task + Clone>(task: T) -> [T::Output; 4] {
    let [best, portable] = [Isa::best(), Isa::PORTABLE];
    [
        best.wide(task.clone()),
        best.narrow(task.clone()),
        portable.wide(task.clone()),
        portable.narrow(task),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Clone)]
    struct Logarithms;

    impl Task for Logarithms {
        type Output = ();

        fn with<L: Lanes>(self) {
            let mut random = fastrand::Rng::with_seed(1);
            for reach in [1e-12, 1e-3, 1.0, 700.0].repeat(500) {
                let x = L::from_fn(|_| (reach * (2.0 * random.f64() - 1.0)).exp());
                for (x, ln) in x.values().iter().zip(x.ln().values()) {
                    assert!((ln - x.ln()).abs() <= 5e-16 * ln.abs(), "ln({x:e}) is not {ln:e}");
                }
            }
        }
    }

    #[test]
    fn logarithms_match_the_standard_library() {
        with_every_type(Logarithms);
    }
}
