//! The allocator of `xl`: mimalloc, but for large blocks, which are mappings of their own.
//!
//! Bevy's tables grow by doubling. mimalloc copies them and keeps the old room, where Linux moves the pages.

use std::{
    alloc::{GlobalAlloc, Layout},
    ptr::null_mut,
};

use mimalloc::MiMalloc;

const HUGE_PAGE: usize = 2 << 20;
/// The smallest page of any system, to which each mapping is aligned.
const PAGE: usize = 4096;

pub struct Allocator;

/// The length of a block's mapping, if it has one.
#[inline]
fn mapped(size: usize, align: usize) -> Option<usize> {
    (size >= HUGE_PAGE && align <= PAGE).then(|| size.next_multiple_of(HUGE_PAGE))
}

fn checked(address: *mut libc::c_void) -> *mut u8 {
    if address == libc::MAP_FAILED { null_mut() } else { address.cast() }
}

/// Room that is full of zeros.
#[cold]
fn map(length: usize) -> *mut u8 {
    let (access, kind) =
        (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: a new mapping touches no other memory.
    let address = checked(unsafe { libc::mmap(null_mut(), length, access, kind, -1, 0) });
    if !address.is_null() {
        // SAFETY: it is advice on the new mapping, which may be refused.
        unsafe { libc::madvise(address.cast(), length, libc::MADV_HUGEPAGE) };
    }
    address
}

// SAFETY: a block's layout alone decides who owns it, and callers give the same layout for it each time.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        mapped(layout.size(), layout.align()).map_or_else(|| unsafe { MiMalloc.alloc(layout) }, map)
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        mapped(layout.size(), layout.align())
            .map_or_else(|| unsafe { MiMalloc.alloc_zeroed(layout) }, map)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        match mapped(layout.size(), layout.align()) {
            // SAFETY: the block is a mapping of this length, and is not used again.
            Some(length) => _ = unsafe { libc::munmap(block.cast(), length) },
            // SAFETY: the block is mimalloc's.
            None => unsafe { MiMalloc.dealloc(block, layout) },
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        match [layout.size(), size].map(|size| mapped(size, layout.align())) {
            // SAFETY: the block is mimalloc's, and stays so.
            [None, None] => unsafe { MiMalloc.realloc(block, layout, size) },
            [Some(old), Some(new)] => {
                // SAFETY: the block is a mapping of the old length. If this fails, it stays as it is.
                checked(unsafe { libc::mremap(block.cast(), old, new, libc::MREMAP_MAYMOVE) })
            }
            // SAFETY: the caller promises that the size makes a layout. The two blocks do not overlap.
            _ => unsafe {
                let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                if !moved.is_null() {
                    moved.copy_from_nonoverlapping(block, layout.size().min(size));
                    self.dealloc(block, layout);
                }
                moved
            },
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_vector_keeps_its_values_as_it_grows_and_shrinks() {
        let mut values = Vec::new();
        (0..3_000_000_u32).for_each(|it| values.push(it));
        for length in [3_000_000, 1_500_001, 1000] {
            values.truncate(length as usize);
            values.shrink_to_fit();
            assert!(values.iter().copied().eq(0..length));
        }
        assert!(vec![0_u64; 2_000_000].iter().all(|&it| it == 0));
    }
}
