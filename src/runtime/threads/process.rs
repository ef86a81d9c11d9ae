//! The system calls that starting threads in another program's process needs.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};

static IS_PINNED: AtomicBool = AtomicBool::new(false);

/// Makes unloading the module that holds this code do nothing. Rust's threads take thread-local
/// keys and never give them back, so a host that reloaded it often would run out, and abort.
pub(crate) fn keep_library_loaded() {
    if !IS_PINNED.load(Ordering::Relaxed) && !IS_PINNED.swap(true, Ordering::Relaxed) {
        pin_module_at((&raw const IS_PINNED).cast());
    }
}

#[cfg(unix)]
fn pin_module_at(address: *const std::ffi::c_void) {
    // SAFETY: zeros are a valid `Dl_info`, and `dladdr` fills in a name that lasts as long as the
    // module. `RTLD_NOLOAD` runs no code: it only counts one more user, who never leaves.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(address, &mut found) != 0
            && libc::dlopen(found.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD).is_null()
        {
            // The module is the program itself. The host must not find our error later.
            libc::dlerror();
        }
    }
}

#[cfg(windows)]
fn pin_module_at(address: *const std::ffi::c_void) {
    use std::ffi::c_void;
    const PIN_FROM_ADDRESS: u32 = 1 | 4;
    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GetModuleHandleExW(flags: u32, address: *const c_void, module: *mut *mut c_void) -> i32;
    }
    // SAFETY: under these flags the address is only looked up, and the last argument is writable.
    unsafe { GetModuleHandleExW(PIN_FROM_ADDRESS, address, &mut std::ptr::null_mut()) };
}

#[cfg(not(any(unix, windows)))]
fn pin_module_at(_: *const std::ffi::c_void) {}

/// Asks the system itself, since free room in the heap is of no use to a new thread.
#[cfg(unix)]
pub(super) fn ensure_address_space(bytes: usize) -> io::Result<()> {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANON;
    // SAFETY: this maps fresh pages wherever the system likes, and unmaps only those.
    unsafe {
        let pages = libc::mmap(std::ptr::null_mut(), bytes, libc::PROT_NONE, flags, -1, 0);
        if pages == libc::MAP_FAILED {
            return Err(io::Error::last_os_error());
        }
        libc::munmap(pages, bytes);
    }
    Ok(())
}

#[cfg(not(unix))]
pub(super) fn ensure_address_space(_: usize) -> io::Result<()> {
    Ok(())
}

/// Runs `work` with every signal blocked but those of a thread's own faults, which a host's crash
/// handler should see.
#[cfg(unix)]
pub(super) fn with_signals_blocked<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(libc::sigset_t);

    impl Drop for Restore {
        fn drop(&mut self) {
            // SAFETY: the set is the one that `pthread_sigmask` wrote below.
            unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, std::ptr::null_mut()) };
        }
    }

    // SAFETY: zeros are a valid set, and each call gets pointers to these two.
    let _restore = unsafe {
        let (mut blocked, mut before) = (std::mem::zeroed(), std::mem::zeroed());
        libc::sigfillset(&mut blocked);
        for fault in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE] {
            libc::sigdelset(&mut blocked, fault);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut before);
        Restore(before)
    };
    work()
}

#[cfg(not(unix))]
pub(super) fn with_signals_blocked<R>(work: impl FnOnce() -> R) -> R {
    work()
}
