//! Numbers that come several at a time, and the choice of an instruction set for them.
//!
//! A type that needs an instruction set is private to this module, and a kernel meets it only
//! through [`Isa`], which has checked the processor.

mod pair;
#[allow(unsafe_code)]
mod register;
mod scalar;
mod traits;

pub(crate) use traits::{Halvable, Lanes, Mask, Real, Ring};

use bytemuck::Pod;
use pair::Pair;
use register::{Doubles, Instructions, Singles};
use std::marker::PhantomData;
use std::sync::OnceLock;

/// The most lanes that any type has.
pub(crate) const WIDE: usize = 16;

/// Calls a closure, which must be inlined, compiled for the instruction set of a type of lanes.
///
/// The compiler shares out its work by module. A macro defines the function in the caller's module,
/// so that the kernels are compiled side by side.
macro_rules! vectorised {
    ($lanes:ty, $($work:tt)+) => {{
        #[inline(never)]
        fn entry<L: $crate::linalg::lanes::Real, R>(work: impl FnOnce() -> R) -> R {
            L::run(work)
        }
        entry::<$lanes, _>($($work)+)
    }};
}
pub(crate) use vectorised;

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

/// The types of lanes of one instruction set.
pub(crate) trait Registers: Copy + Send + Sync + 'static {
    /// One register of doubles.
    type Double: Lanes;
    /// One register of singles.
    type Single: Real<Number = f32>;
    /// Several registers of doubles.
    type Wide: Halvable;

    /// Whether it is used enough to be worth code for each of the smallest orders.
    const UNROLLS: bool;
}

/// Work that is written once for every instruction set.
pub(crate) trait Task {
    type Output;

    fn with<R: Registers>(self) -> Self::Output;
}

/// The registers of `S`, with `W` as the wide type.
#[derive(Clone, Copy)]
struct Types<S, W, const UNROLLS: bool>(PhantomData<(S, W)>);

impl<S: Instructions, W: Halvable, const UNROLLS: bool> Registers for Types<S, W, UNROLLS> {
    type Double = Doubles<S>;
    type Single = Singles<S>;
    type Wide = W;

    const UNROLLS: bool = UNROLLS;
}

type TwoWide<S, const UNROLLS: bool> = Types<S, Pair<Doubles<S>>, UNROLLS>;
type FourWide<S, const UNROLLS: bool> = Types<S, Pair<Pair<Doubles<S>>>, UNROLLS>;
type Portable = TwoWide<pulp::Scalar128b, false>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Set {
    Portable,
    /// Portable code with the widths of AVX-512, for a processor that lacks it.
    #[cfg(all(test, without_avx512))]
    PortableWidest,
    #[cfg(target_arch = "aarch64")]
    Neon,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Isa(Set);

impl Isa {
    /// The best that the processor has, up to the one that `BROXIMAL_SIMD` names. The first call
    /// may allocate.
    #[inline]
    pub(crate) fn best() -> Self {
        static BEST: OnceLock<Isa> = OnceLock::new();
        *BEST.get_or_init(|| Self::up_to(&std::env::var("BROXIMAL_SIMD").unwrap_or_default()))
    }

    /// The same, but with registers of at most 256 bits.
    #[inline]
    pub(crate) fn at_most_256_bits(self) -> Self {
        #[cfg(target_arch = "x86_64")]
        if self.0 == Set::Avx512 {
            return Self(Set::Avx2);
        }
        self
    }

    /// A name that is not this architecture's sets no limit.
    fn up_to(limit: &str) -> Self {
        let sets = [
            ("portable", Set::Portable, true),
            #[cfg(target_arch = "aarch64")]
            ("neon", Set::Neon, pulp::aarch64::Neon::is_available()),
            #[cfg(target_arch = "x86_64")]
            ("avx2", Set::Avx2, pulp::x86::V3::is_available()),
            #[cfg(target_arch = "x86_64")]
            ("avx512", Set::Avx512, pulp::x86::V4::is_available()),
        ];
        let last = sets.iter().position(|(name, ..)| name.eq_ignore_ascii_case(limit));
        let best = sets[..=last.unwrap_or(sets.len() - 1)].iter().rfind(|(.., found)| *found);
        Self(best.map_or(Set::Portable, |&(_, set, _)| set))
    }

    /// Every width of register, and every instruction set that the processor has.
    #[cfg(test)]
    pub(crate) fn all() -> Vec<Self> {
        let mut all = Vec::from(["portable", "avx2", ""].map(Self::up_to));
        #[cfg(without_avx512)]
        all.push(Self(Set::PortableWidest));
        all.dedup();
        all
    }

    #[inline(always)]
    pub(crate) fn run<T: Task>(self, task: T) -> T::Output {
        // Unoptimised, the wide kernels would be no faster, and would take megabytes of stack.
        if cfg!(unoptimised) {
            return task.with::<Portable>();
        }
        match self.0 {
            Set::Portable => task.with::<Portable>(),
            #[cfg(all(test, without_avx512))]
            Set::PortableWidest => task.with::<TwoWide<pulp::Scalar512b, false>>(),
            #[cfg(target_arch = "aarch64")]
            Set::Neon => task.with::<FourWide<pulp::aarch64::Neon, true>>(),
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 if cfg!(not(without_avx512)) => task.with::<TwoWide<pulp::x86::V4, true>>(),
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 | Set::Avx512 if cfg!(any(test, not(without_avx2))) => {
                task.with::<FourWide<pulp::x86::V3, true>>()
            }
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 | Set::Avx512 => task.with::<Portable>(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Transcendentals;

    impl Task for Transcendentals {
        type Output = ();

        fn with<R: Registers>(self) {
            let mut random = fastrand::Rng::with_seed(1);
            for reach in [1e-12, 1e-3, 1.0, 700.0].repeat(500) {
                let x = R::Wide::from_fn(|_| reach * (2.0 * random.f64() - 1.0));
                let (powers, logarithms) = (x.exp(), x.exp().ln());
                for ((x, power), ln) in
                    x.values().iter().zip(powers.values()).zip(logarithms.values())
                {
                    assert!(
                        (power - x.exp()).abs() <= 5e-16 * power,
                        "exp({x:e}) is not {power:e}"
                    );
                    assert!(
                        (ln - power.ln()).abs() <= 5e-16 * ln.abs(),
                        "ln({power:e}) is not {ln:e}"
                    );
                }
            }
        }
    }

    #[test]
    fn exponentials_and_logarithms_match_the_standard_library() {
        Isa::all().into_iter().for_each(|isa| isa.run(Transcendentals));
    }

    #[test]
    fn a_named_limit_caps_the_instruction_set() {
        assert_eq!(Isa::up_to("Portable"), Isa(Set::Portable));
        assert_eq!(Isa::up_to("no such set"), Isa::up_to(""));
        #[cfg(target_arch = "x86_64")]
        assert_eq!(Isa::up_to("avx2") == Isa(Set::Avx2), pulp::x86::V3::is_available());
    }
}
