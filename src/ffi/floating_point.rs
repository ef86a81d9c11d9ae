//! The processor's floating-point state: the host's outside the library, and IEEE's default inside.
//!
//! The mathematics makes infinities and NaNs on purpose, and its error bounds assume rounding to
//! nearest and subnormal numbers. Worker threads start inside, so they inherit that state.

use std::cell::Cell;

thread_local! {
    /// The host's state, as of the innermost entry to the library.
    static HOST: Cell<Option<State>> = const { Cell::new(None) };
}

/// Runs `work`, which must not unwind, in the library's state. The host's flags are left as they were.
pub(super) fn as_library<R>(work: impl FnOnce() -> R) -> R {
    let outer = HOST.replace(Some(enter()));
    let result = apart(work);
    leave(HOST.replace(outer));
    result
}

/// Runs a host's callback in the host's state, and keeps any change that it makes to that.
#[inline(never)]
pub(super) fn as_host(callback: impl FnOnce() -> libc::c_int) -> libc::c_int {
    leave(HOST.get());
    let status = callback();
    HOST.set(Some(enter()));
    status
}

/// The compiler does not know that arithmetic depends on the state, but cannot move it out of a call.
#[inline(never)]
fn apart<R>(work: impl FnOnce() -> R) -> R {
    std::hint::black_box(work())
}

fn enter() -> State {
    let host = State::current();
    host.with_default_controls().replace(host);
    host
}

fn leave(host: Option<State>) {
    if let Some(host) = host {
        host.replace(State::current());
    }
}

use architecture::State;

#[cfg(any(target_arch = "x86_64", all(target_arch = "x86", target_feature = "sse")))]
mod architecture {
    use std::arch::asm;

    const SSE_FLAGS: u32 = 0x3f;
    const SSE_DEFAULT: u32 = 0x1f80;
    const X87_MASKS: u16 = 0x3f;
    const X87_ROUNDING: u16 = 0x0c00;

    /// MinGW's logarithms and exponentials use the x87 unit, which has controls of its own.
    #[derive(Clone, Copy, Default)]
    pub(super) struct State {
        sse: u32,
        x87: u16,
    }

    impl State {
        pub(super) fn current() -> Self {
            let mut state = Self::default();
            // SAFETY: the two instructions only store to these fields.
            unsafe {
                asm!("stmxcsr [{}]", "fnstcw [{}]", in(reg) &mut state.sse, in(reg) &mut state.x87, options(nostack));
            }
            state
        }

        /// The flags stay, so that an ordinary host's state needs no writing.
        pub(super) fn with_default_controls(self) -> Self {
            Self {
                sse: self.sse & SSE_FLAGS | SSE_DEFAULT,
                x87: self.x87 & !X87_ROUNDING | X87_MASKS,
            }
        }

        pub(super) fn replace(self, current: Self) {
            if self.sse != current.sse {
                // SAFETY: the value is valid, and no Rust arithmetic runs unless it is the default.
                unsafe { asm!("ldmxcsr [{}]", in(reg) &self.sse, options(nostack)) };
            }
            if self.x87 != current.x87 {
                // SAFETY: as above. A flag that stayed raised would trap as soon as it is unmasked.
                unsafe { asm!("fnclex", "fldcw [{}]", in(reg) &self.x87, options(nostack)) };
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod architecture {
    use std::arch::asm;

    #[derive(Clone, Copy)]
    pub(super) struct State {
        controls: u64,
        flags: u64,
    }

    impl State {
        pub(super) fn current() -> Self {
            let (controls, flags);
            // SAFETY: the two instructions only read registers.
            unsafe {
                asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) controls, out(reg) flags, options(nostack))
            };
            Self { controls, flags }
        }

        pub(super) fn with_default_controls(self) -> Self {
            Self { controls: 0, ..self }
        }

        pub(super) fn replace(self, current: Self) {
            if self.controls != current.controls {
                // SAFETY: the value is valid, and no Rust arithmetic runs unless it is the default.
                unsafe { asm!("msr fpcr, {}", in(reg) self.controls, options(nostack)) };
            }
            if self.flags != current.flags {
                // SAFETY: the flags affect no result.
                unsafe { asm!("msr fpsr, {}", in(reg) self.flags, options(nostack)) };
            }
        }
    }
}

/// WebAssembly has no such state. On other processors the host must keep the default.
#[cfg(not(any(
    target_arch = "x86_64",
    all(target_arch = "x86", target_feature = "sse"),
    target_arch = "aarch64"
)))]
mod architecture {
    #[derive(Clone, Copy)]
    pub(super) struct State;

    impl State {
        pub(super) fn current() -> Self {
            Self
        }

        pub(super) fn with_default_controls(self) -> Self {
            self
        }

        pub(super) fn replace(self, _current: Self) {}
    }
}
