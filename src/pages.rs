//! Large arrays in their own memory mappings.
//!
//! A memory ceiling needs arrays whose cost is known: these grow without being copied and go back
//! to the system when dropped, neither of which the allocator promises. Large ones ask for huge
//! pages, because TLB misses and first touches are a good part of a build's time.

use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicU32, AtomicU64};

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::{Error, Result};

const PAGE: usize = 64 << 10;
const HUGE_PAGE: usize = 2 << 20;

/// The most resident memory that an array of `bytes` bytes takes.
pub(crate) fn footprint(bytes: u64) -> u64 {
    let unit = if bytes > HUGE_PAGE as u64 / 2 { HUGE_PAGE } else { PAGE };
    bytes.next_multiple_of(unit as u64)
}

/// A growable, page-aligned array of plain values. What was never written is zero.
pub(crate) struct Pages<T> {
    map: Option<MmapMut>,
    /// The start of `map`, kept beside it so that indexing costs no more than a slice's.
    items: NonNull<T>,
    len: usize,
}

// SAFETY: it owns its items, as a `Vec` does.
unsafe impl<T: Send> Send for Pages<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Pages<T> {}

impl<T> Default for Pages<T> {
    fn default() -> Self {
        Self { map: None, items: NonNull::dangling(), len: 0 }
    }
}

impl<T: Pod> Pages<T> {
    pub fn zeroed(len: usize) -> Result<Self> {
        let mut pages = Self::default();
        pages.grow_to(len)?;
        Ok(pages)
    }

    /// An array that is resident only where it is written, a small page at a time.
    pub fn sparse(len: usize) -> Result<Self> {
        let pages = Self::zeroed(len)?;
        pages.advise_huge(false);
        Ok(pages)
    }

    pub fn copy_of(items: &[T]) -> Result<Self> {
        let mut pages = Self::default();
        pages.extend_from_slice(items)?;
        Ok(pages)
    }

    /// Appends zeros until there are `len` items; never shrinks.
    #[inline]
    pub fn grow_to(&mut self, len: usize) -> Result<()> {
        let capacity = self.map.as_ref().map_or(0, |map| map.len());
        let bytes = len.saturating_mul(size_of::<T>()).min(isize::MAX as usize);
        if bytes > capacity {
            self.reserve(footprint(bytes.max(2 * capacity) as u64) as usize)?;
            self.advise_huge(footprint(bytes as u64) >= HUGE_PAGE as u64);
        }
        self.len = self.len.max(len);
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, item: T) -> Result<()> {
        self.extend_from_slice(&[item])
    }

    #[inline]
    pub fn extend_from_slice(&mut self, items: &[T]) -> Result<()> {
        let start = self.len;
        self.grow_to(start + items.len())?;
        self[start..].copy_from_slice(items);
        Ok(())
    }

    #[cold]
    fn reserve(&mut self, bytes: usize) -> Result<()> {
        let refused = |_| Error::OutOfMemory { bytes: bytes as u64 };
        match &mut self.map {
            #[cfg(target_os = "linux")]
            Some(map) => {
                let options = memmap2::RemapOptions::new().may_move(true);
                // SAFETY: the mapping is anonymous, so no part of it lies beyond a file's end.
                unsafe { map.remap(bytes, options) }.map_err(refused)?;
            }
            _ => {
                let mut map = MmapMut::map_anon(bytes).map_err(refused)?;
                let used: &[u8] = bytemuck::cast_slice(self);
                map[..used.len()].copy_from_slice(used);
                self.map = Some(map);
            }
        }
        self.items = NonNull::from(&mut self.map.as_mut().expect("just mapped")[..]).cast();
        Ok(())
    }

    #[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
    fn advise_huge(&self, huge: bool) {
        #[cfg(target_os = "linux")]
        if let Some(map) = &self.map {
            use memmap2::Advice::{HugePage, NoHugePage};
            // Only a hint: a kernel without huge pages refuses it.
            let _ = map.advise(if huge { HugePage } else { NoHugePage });
        }
    }
}

macro_rules! shareable {
    ($($plain:ty => $atomic:ty),*) => {$(
        impl Pages<$plain> {
            /// The items, for many threads to write at once.
            pub fn shared(&mut self) -> &[$atomic] {
                let items: &mut [$plain] = self;
                // SAFETY: on 64-bit targets an atomic has the size and alignment of its integer,
                // and the exclusive borrow keeps every other access out while the result lives.
                unsafe { std::slice::from_raw_parts(items.as_mut_ptr().cast(), items.len()) }
            }
        }
    )*};
}
shareable!(u32 => AtomicU32, u64 => AtomicU64);

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `map` holds at least `len` items, aligned to a page, and any bytes are a valid `T`.
        unsafe { std::slice::from_raw_parts(self.items.as_ptr(), self.len) }
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as for `deref`, and `self` is borrowed exclusively.
        unsafe { std::slice::from_raw_parts_mut(self.items.as_ptr(), self.len) }
    }
}
