//! Takes the system's randomness away from this test program.
//!
//! Tokio draws the order in which it wakes some tasks from the standard library's hash keys, and
//! can be seeded only in an unstable build. The standard library lets a program supply `getrandom`
//! for just this purpose.

#![allow(unsafe_code)]

/// # Safety
///
/// As for the C function: `buffer` must be writable for `length` bytes.
#[unsafe(no_mangle)]
unsafe extern "C" fn getrandom(buffer: *mut u8, length: usize, _flags: u32) -> isize {
    // SAFETY: the caller promises that.
    unsafe { buffer.write_bytes(7, length) };
    length as isize
}
