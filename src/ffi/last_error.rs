//! Each thread's last message, whole and in parts.

use super::pointers::{Growable, from_caller};
use crate::Part;
use libc::{c_char, c_int};
use std::cell::RefCell;
use std::io::Write;
use std::ops::Range;

const MESSAGE_LEN: usize = 512;

/// A message with more parts has the rest as plain words in the last.
const MOST_PARTS: usize = 32;

/// What a part of a message is.
#[repr(C)]
pub enum brox_part_kind {
    /// Plain words, which give the cause or the remedy.
    BROX_PART_WORDS = 0,
    /// The name of an argument, option, callback, flag or function.
    BROX_PART_NAME = 1,
    /// The name of an array, of which the item `index` is meant. The message has `name[index]`.
    BROX_PART_ITEM = 2,
}

/// One piece of the last error's message.
#[repr(C)]
pub struct brox_part {
    /// Set it to `sizeof(brox_part)` before the call.
    pub struct_size: usize,
    /// A `brox_part_kind`.
    pub kind: i32,
    /// The words or the name. They lie within `brox_last_error()`, and have no zero at their end.
    pub text: *const c_char,
    /// The number of bytes in the text.
    pub text_len: usize,
    /// An item's index, counted from 0.
    pub index: usize,
}

// SAFETY: `repr(C)`, size first, and the rest are numbers and a nullable pointer.
unsafe impl Growable for brox_part {
    const LEAST: usize = size_of::<Self>();
}

/// Plain data needs no allocation, and no destructor that would outlive an unloaded library.
struct LastError {
    text: [u8; MESSAGE_LEN],
    /// The kind, the place in the text, and the index.
    parts: [(i32, Range<usize>, usize); MOST_PARTS],
    part_count: usize,
}

thread_local! {
    static LAST: RefCell<LastError> = const {
        RefCell::new(LastError {
            text: [0; MESSAGE_LEN],
            parts: [const { (0, 0..0, 0) }; MOST_PARTS],
            part_count: 0,
        })
    };
}

pub(super) fn set_last_error(parts: &[Part]) {
    write_last_error(|visit| parts.iter().for_each(visit));
}

/// The same for parts that are handed over one at a time.
pub(super) fn write_last_error(parts: impl FnOnce(&mut dyn FnMut(&Part))) {
    use brox_part_kind::*;
    LAST.with_borrow_mut(|last| {
        let (mut end, mut k) = (0, 0);
        parts(&mut |part| {
            let (start, mut room) = (end, &mut last.text[end..MESSAGE_LEN - 1]);
            // The only possible error is that the text was cut.
            let _ = write!(room, "{part}");
            end = MESSAGE_LEN - 1 - room.len();
            let (kind, len, index) = match *part {
                Part::Words(_) => (BROX_PART_WORDS, end - start, 0),
                Part::Name(name) => (BROX_PART_NAME, name.len(), 0),
                Part::Item(name, index) => (BROX_PART_ITEM, name.len(), index),
            };
            last.parts[k.min(MOST_PARTS - 1)] = match k < MOST_PARTS {
                true => (kind as i32, start..end.min(start + len), index),
                false => (BROX_PART_WORDS as i32, last.parts[MOST_PARTS - 1].1.start..end, 0),
            };
            k += 1;
        });
        (last.text[end], last.part_count) = (0, k.min(MOST_PARTS));
    });
}

/// A sentence on this thread's last failed call, last run that did not converge or has a warning, or
/// last check that did not pass; empty if there was none. The next such call on the thread overwrites
/// it. Indices in it count from 0.
#[unsafe(no_mangle)]
pub extern "C" fn brox_last_error() -> *const c_char {
    LAST.with_borrow(|last| last.text.as_ptr().cast())
}

/// Writes part `k` of that sentence, counted from 0, and returns 1. It returns 0 if there is no
/// such part, or nowhere to write it. The parts say which argument and which item are at fault, and
/// let a binding use its own names for them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn brox_last_error_part(k: usize, part: *mut brox_part) -> c_int {
    from_caller!(part);
    let found = LAST.with_borrow(|last| {
        last.parts[..last.part_count].get(k).map(|(kind, place, index)| brox_part {
            struct_size: 0,
            kind: *kind,
            text: last.text[place.start..].as_ptr().cast(),
            text_len: place.len(),
            index: *index,
        })
    });
    found.is_some_and(|found| part.write_struct(&found).is_ok()).into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ffi::guard::guard;

    fn last_error() -> String {
        let text = LAST.with_borrow(|last| last.text);
        std::ffi::CStr::from_bytes_until_nul(&text).unwrap().to_str().unwrap().to_owned()
    }

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        assert_eq!(guard(|| panic!("boom")), -7);
        assert!(last_error().ends_with("boom"));
    }

    #[test]
    fn a_long_message_is_cut_and_terminated() {
        set_last_error(&[Part::Words("x".repeat(2000).into()), Part::Item("points", 3)]);
        assert_eq!(last_error().len(), MESSAGE_LEN - 1);
        assert!(LAST.with_borrow(|last| last.parts[1].1.is_empty()));
    }

    #[test]
    fn parts_beyond_the_limit_become_words() {
        set_last_error(&vec![Part::Item("a", 7); MOST_PARTS + 2]);
        let (kind, place, _) = LAST.with_borrow(|last| last.parts[MOST_PARTS - 1].clone());
        assert_eq!((kind, &last_error()[place]), (0, "a[7]a[7]a[7]"));
    }
}
