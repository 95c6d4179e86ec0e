//! Large arrays in large pages.
//!
//! Rays read hierarchies and skies at random. In pages of 4 KiB, the processor can remember the addresses of only a few megabytes.

use rayon::prelude::*;

/// An empty list that will be filled with exactly `count` values.
#[cfg_attr(target_os = "linux", expect(unsafe_code, reason = "a call of the C library"))]
pub(crate) fn room_for<T>(count: usize) -> Vec<T> {
    let list = Vec::<T>::with_capacity(count);
    #[cfg(target_os = "linux")]
    {
        const PAGE: usize = 2 << 20;
        let start = list.as_ptr().cast::<u8>();
        let skipped = start.addr().next_multiple_of(PAGE) - start.addr();
        let length = (count * size_of::<T>()).saturating_sub(skipped) / PAGE * PAGE;
        if length > 0 {
            // SAFETY: the range lies within the list, and this advice changes no contents. A refusal does no harm.
            unsafe { libc::madvise(start.wrapping_add(skipped).cast_mut().cast(), length, libc::MADV_HUGEPAGE) };
        }
    }
    list
}

pub(crate) fn collect<T: Send>(values: impl IndexedParallelIterator<Item = T>) -> Vec<T> {
    let mut list = room_for(values.len());
    values.collect_into_vec(&mut list);
    list
}
