//! The one way that a caller's pointer is checked and used.

use crate::error::message;
use crate::runtime::memory;
use crate::{Error, Manifold, Objective, Result};
use std::mem::MaybeUninit;

/// No version of any struct will be this long; a larger `struct_size` was never set.
const LONGEST_STRUCT: usize = 1 << 16;

/// A pointer that the caller has vouched for, with the name that errors give it.
pub(super) struct Foreign<T> {
    pointer: *mut T,
    name: &'static str,
}

/// Wraps an export's pointer arguments, in place, as [`Foreign`].
macro_rules! from_caller {
    ($($pointer:ident),+) => {
        // SAFETY: the header requires each of these to be NULL or valid as its description says,
        // which is how the export goes on to use it.
        $(let $pointer = unsafe { $crate::ffi::pointers::Foreign::new($pointer, stringify!($pointer)) };)+
    };
}
pub(super) use from_caller;

impl<T> Foreign<T> {
    /// # Safety
    /// `pointer` is NULL, or valid for the access and length that the methods called will ask of
    /// it, for as long as their results live. Only a `*mut` may be written through.
    pub(super) unsafe fn new(pointer: *const T, name: &'static str) -> Self {
        Self { pointer: pointer.cast_mut(), name }
    }

    pub(super) fn is_null(&self) -> bool {
        self.pointer.is_null()
    }

    pub(super) fn checked(&self) -> Result<*mut T> {
        let name = self.name;
        match (self.is_null(), self.pointer.is_aligned()) {
            (true, _) => Err(Error::argument(message![[name], " is NULL"])),
            (_, false) => Err(Error::argument(message![[name], " is not aligned for its type"])),
            _ => Ok(self.pointer),
        }
    }

    pub(super) fn get(&self) -> Result<&T> {
        // SAFETY: checked, and valid by the contract of `new`.
        Ok(unsafe { &*self.checked()? })
    }

    pub(super) fn slice(&self, len: usize) -> Result<&[T]> {
        memory::count(self.name, &[len])?;
        // SAFETY: checked, short enough for a slice, and valid for `len` by the contract of `new`.
        Ok(unsafe { std::slice::from_raw_parts(self.checked()?, len) })
    }

    /// `count` items of `len` entries each.
    pub(super) fn items(&self, count: usize, len: usize) -> Result<&[T]> {
        if count == 0 { Ok(&[]) } else { self.slice(memory::count("count", &[count, len])?) }
    }

    pub(super) fn optional_slice(&self, len: usize) -> Result<Option<&[T]>> {
        if self.is_null() { Ok(None) } else { self.slice(len).map(Some) }
    }

    /// Copies the library's own `items` to the caller, who may have declined them.
    pub(super) fn write_unless_null(&self, items: &[T]) -> Result<()> {
        if !self.is_null() {
            // SAFETY: checked, writable by the contract of `new`, and not the library's memory.
            unsafe { self.checked()?.copy_from_nonoverlapping(items.as_ptr(), items.len()) };
        }
        Ok(())
    }

    /// Writes the result of `compute`, which runs only if there is somewhere to put it.
    pub(super) fn put(&self, compute: impl FnOnce() -> Result<T>) -> Result<()> {
        let pointer = self.checked()?;
        let value = compute()?;
        // SAFETY: checked, and writable by the contract of `new`.
        unsafe { pointer.write(value) };
        Ok(())
    }
}

impl Foreign<libc::c_char> {
    /// A string that ends with a zero.
    pub(super) fn text(&self) -> Result<&str> {
        // SAFETY: checked, and valid up to its zero by the contract of `new`.
        let text = unsafe { std::ffi::CStr::from_ptr(self.checked()?) };
        text.to_str().map_err(|_| Error::argument(message![[self.name], " is not UTF-8 text"]))
    }
}

/// An output of up to this many doubles is staged on the stack.
const SMALL_OUTPUT: usize = 256;

/// Who else may reach an output while it is being computed.
#[derive(Clone, Copy)]
pub(super) struct Aliases<'a> {
    /// They may overlap it, as in `exp(p, v, p)`.
    inputs: &'a [&'a [f64]],
    /// They may read or write it through their `user`.
    has_callbacks: bool,
}

impl<'a> Aliases<'a> {
    pub(super) fn on(manifold: &Manifold, inputs: &'a [&'a [f64]]) -> Self {
        Self { inputs, has_callbacks: manifold.facts.hosted }
    }

    pub(super) fn of(objective: &Objective, inputs: &'a [&'a [f64]]) -> Self {
        Self::new(inputs, objective.properties.hosted || objective.manifold.facts.hosted)
    }

    pub(super) fn new(inputs: &'a [&'a [f64]], has_callbacks: bool) -> Self {
        Self { inputs, has_callbacks }
    }
}

impl Foreign<f64> {
    /// Lets `fill` write `len` doubles: in place, or in a copy if anything else may reach them.
    pub(super) fn fill<R>(
        &self,
        len: usize,
        aliases: Aliases,
        fill: impl FnOnce(&mut [f64]) -> Result<R>,
    ) -> Result<R> {
        let start = self.checked()?;
        let overlaps = aliases.inputs.iter().any(|input| {
            let range = input.as_ptr_range();
            range.start < start.wrapping_add(len).cast_const() && start.cast_const() < range.end
        });
        if !overlaps && !aliases.has_callbacks {
            // SAFETY: checked, writable by the contract of `new`, and out of all else's reach.
            return fill(unsafe { std::slice::from_raw_parts_mut(start, len) });
        }
        let (mut small, mut large);
        let copy = if len <= SMALL_OUTPUT {
            small = [0.0; SMALL_OUTPUT];
            &mut small[..len]
        } else {
            large = memory::zeros(len)?;
            &mut large[..]
        };
        // A failed call must not spoil an input.
        self.fill_through(copy, !overlaps, fill)
    }

    /// Lets `fill` change a `copy` of the caller's doubles, and then writes that back.
    pub(super) fn fill_through<R>(
        &self,
        copy: &mut [f64],
        even_on_failure: bool,
        fill: impl FnOnce(&mut [f64]) -> Result<R>,
    ) -> Result<R> {
        copy.copy_from_slice(self.slice(copy.len())?);
        let result = fill(copy);
        if result.is_ok() || even_on_failure {
            self.write_unless_null(copy)?;
        }
        result
    }
}

impl<H> Foreign<*mut H> {
    /// Hands a new handle to the caller, or NULL on failure.
    pub(super) fn create(&self, make: impl FnOnce() -> Result<H>) -> Result<()> {
        self.put(|| Ok(std::ptr::null_mut()))?;
        self.put(|| Ok(Box::into_raw(Box::new(make()?))))
    }
}

impl<H> Foreign<H> {
    /// Frees a handle from [`Foreign::create`].
    pub(super) fn destroy(self) -> Result<()> {
        if !self.is_null() {
            // SAFETY: a handle is a box from `create`, which the caller gives up here.
            drop(unsafe { Box::from_raw(self.checked()?) });
        }
        Ok(())
    }
}

/// A struct that can grow at its end.
///
/// # Safety
/// It is `repr(C)`, starts with `struct_size: usize`, and all zero bytes are a valid value.
pub(super) unsafe trait Growable: Sized {
    /// The least `struct_size` that makes sense.
    const LEAST: usize;
}

impl<T: Growable> Foreign<T> {
    pub(super) fn struct_size(&self) -> Result<usize> {
        // SAFETY: checked, and every version of the struct starts with its size.
        let size = unsafe { self.checked()?.cast::<usize>().read() };
        if (T::LEAST..=LONGEST_STRUCT).contains(&size) {
            return Ok(size);
        }
        let name = self.name;
        Err(Error::argument(message![
            [name],
            "->struct_size is {size}: set it to sizeof the struct"
        ]))
    }

    /// Fields that the caller's version lacks read as zero. Fields that this version lacks must be
    /// zero, because ignoring one could change the answer.
    pub(super) fn read_struct(&self) -> Result<T> {
        let size = self.struct_size()?;
        let known = size.min(size_of::<T>()) / size_of::<usize>() * size_of::<usize>();
        let bytes = self.pointer.cast::<u8>();
        // SAFETY: the caller's struct is `size` bytes long, and these fields have no padding.
        if (size_of::<T>()..size).any(|offset| unsafe { bytes.add(offset).read() } != 0) {
            let name = self.name;
            return Err(Error::argument(message![
                [name],
                " sets fields that this release does not know"
            ]));
        }
        let mut value = MaybeUninit::<T>::zeroed();
        // SAFETY: `known` bytes fit in both, end between fields, and the zero rest is valid.
        unsafe {
            value.as_mut_ptr().cast::<u8>().copy_from_nonoverlapping(bytes, known);
            Ok(value.assume_init())
        }
    }

    /// Reads one of an array of structs, which all have the first one's size.
    pub(super) fn read_item(&self, index: usize) -> Result<T> {
        let size = self.struct_size()?;
        let pointer = self.pointer.wrapping_byte_add(memory::count("count", &[index, size])?);
        let item = Self { pointer, name: self.name };
        if item.struct_size()? != size {
            return Err(Error::argument("its struct_size differs from the first one's"));
        }
        item.read_struct()
    }

    /// Writes the fields that both versions have, apart from `struct_size`.
    pub(super) fn write_struct(&self, value: &T) -> Result<()> {
        let first = size_of::<usize>();
        let len = self.struct_size()?.min(size_of::<T>()) - first;
        // SAFETY: both structs are at least `first + len` bytes long, and are different objects.
        unsafe {
            let source = std::ptr::from_ref(value).cast::<u8>().add(first);
            self.pointer.cast::<u8>().add(first).copy_from_nonoverlapping(source, len);
        }
        Ok(())
    }
}
