//! `build.rs` sends the compiler's hooks on comparisons here. libFuzzer would note them all for its own mutator, which takes a third of the time.
//!
//! Their names keep them free of hooks themselves.

use std::ffi::{c_int, c_void};

use kqfuzz::fuzz::comparisons::{MARKER, hear};

macro_rules! hook {
    ($name:ident, $size:ty) => {
        #[unsafe(no_mangle)]
        extern "C" fn $name(one: $size, other: $size) {
            if one as u16 >> 2 == MARKER >> 2 {
                hear(one as u64, other as u64);
            } else if other as u16 >> 2 == MARKER >> 2 {
                hear(other as u64, one as u64);
            }
        }
    };
}

hook!(__sanitizer_cov_heeding_2, u16);
hook!(__sanitizer_cov_heeding_4, u32);
hook!(__sanitizer_cov_heeding_8, u64);

/// No marker fits a byte.
#[unsafe(no_mangle)]
extern "C" fn __sanitizer_cov_heeding_1() {}

/// `cases` are their number, their width, and then their values.
#[unsafe(no_mangle)]
unsafe extern "C" fn __sanitizer_cov_heeding_switch(value: u64, cases: *const u64) {
    if value as u16 >> 2 == MARKER >> 2 {
        // SAFETY: the compiler lays the table out so.
        let values = unsafe { std::slice::from_raw_parts(cases.add(2), *cases as usize) };
        values.iter().for_each(|&case| hear(value, case));
    }
}

unsafe extern "C" {
    fn memcmp(one: *const c_void, other: *const c_void, length: usize) -> c_int;
}

/// Two big numbers are compared as slices of words, by `bcmp`.
#[unsafe(no_mangle)]
unsafe extern "C" fn __sanitizer_cov_heeding_bytes(
    one: *const u64,
    other: *const u64,
    length: usize,
) -> c_int {
    // SAFETY: the caller lends `length` bytes at each.
    unsafe {
        if length == 8 {
            __sanitizer_cov_heeding_8(one.read_unaligned(), other.read_unaligned());
        }
        memcmp(one.cast(), other.cast(), length)
    }
}
