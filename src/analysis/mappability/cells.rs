//! Arrays that all threads write to at scattered places.

use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::atomic::{AtomicU8, AtomicU32, AtomicU64};

use crate::Result;
use crate::pages::Pages;

/// Below this size, rounding up to whole huge pages would count against the memory bound.
const HUGE_FROM: usize = 16 << 20;

/// # Safety
/// The type is an atomic integer of at most eight bytes.
pub(super) unsafe trait Atomic: Sync {}
// SAFETY: it is one.
unsafe impl Atomic for AtomicU8 {}
// SAFETY: it is one.
unsafe impl Atomic for AtomicU32 {}
// SAFETY: it is one.
unsafe impl Atomic for AtomicU64 {}

/// Atomic integers, zero at first, in a mapping of their own.
pub(super) struct Cells<T> {
    start: *mut u64,
    len: usize,
    _pages: Pages<u64>,
    item: PhantomData<T>,
}

// SAFETY: the pointer is only used to make shared slices of atomics.
unsafe impl<T: Atomic> Sync for Cells<T> {}

impl<T: Atomic> Cells<T> {
    pub fn zeroed(len: usize) -> Result<Self> {
        let bytes = len * size_of::<T>();
        let words = bytes.div_ceil(8);
        let mut pages =
            if bytes < HUGE_FROM { Pages::sparse(words) } else { Pages::zeroed(words) }?;
        Ok(Self { start: pages.as_mut_ptr(), len, _pages: pages, item: PhantomData })
    }
}

impl<T: Atomic> Deref for Cells<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the mapping is writable, aligned and large enough; it stays in place while `self`
        // lives and is reached in no other way; and any bits are a valid atomic integer.
        unsafe { std::slice::from_raw_parts(self.start.cast(), self.len) }
    }
}
