//! Executable memory. Pieces of code lie side by side, so that they share lines of the processor's
//! caches. No page is ever writable and executable at once.

use std::ffi::c_void;
use std::ptr;

const CHUNK_BYTES: usize = 1 << 20;
/// No more code is made than fits in this.
const MOST_BYTES: usize = 64 << 20;
/// Enough for the constants that Cranelift puts after a function.
const ALIGNMENT: usize = 32;

unsafe extern "C" {
    /// From the compiler's runtime library: makes the processor see new code.
    fn __clear_cache(start: *mut c_void, end: *mut c_void);
}

struct Chunk {
    start: usize,
    size: usize,
    used: usize,
}

impl Chunk {
    fn map(size: usize) -> Option<Chunk> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: a new anonymous mapping overlaps nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), size, libc::PROT_NONE, flags, -1, 0) };
        (start != libc::MAP_FAILED).then(|| Chunk {
            start: start.expose_provenance(),
            size,
            used: 0,
        })
    }

    fn pointer(&self, offset: usize) -> *mut c_void {
        ptr::with_exposed_provenance_mut(self.start + offset)
    }

    /// Returns where the code lies. After a failure, no code of this chunk may be run.
    fn append(&mut self, code: &[u8]) -> Option<usize> {
        let offset = self.used;
        let end = offset + code.len();
        assert!(end <= self.size);
        self.used = end.next_multiple_of(ALIGNMENT);

        // SAFETY: all of this lies within the mapping, which only this chunk uses. None of its code
        // is running, since that would hold a reference to the arena.
        unsafe {
            let first_page = offset - offset % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let protect =
                |access| libc::mprotect(self.pointer(first_page), end - first_page, access);
            if protect(libc::PROT_READ | libc::PROT_WRITE) != 0 {
                return None;
            }
            ptr::copy_nonoverlapping(code.as_ptr(), self.pointer(offset).cast(), code.len());
            if protect(libc::PROT_READ | libc::PROT_EXEC) != 0 {
                return None;
            }
            __clear_cache(self.pointer(offset), self.pointer(end));
        }
        Some(self.start + offset)
    }
}

impl Drop for Chunk {
    fn drop(&mut self) {
        // SAFETY: the mapping is this chunk's own, and only the arena's owner runs its code.
        unsafe { libc::munmap(self.pointer(0), self.size) };
    }
}

#[derive(Default)]
pub(super) struct Arena {
    chunks: Vec<Chunk>,
    /// The system has refused a change of access, so earlier code may not be executable.
    pub is_spoiled: bool,
}

impl Arena {
    /// The address of a copy of the code, which lasts as long as the arena.
    pub fn add(&mut self, code: &[u8]) -> Option<usize> {
        let has_room = |chunk: &Chunk| chunk.used + code.len() <= chunk.size;
        if !self.chunks.last().is_some_and(has_room) {
            let size = code.len().next_multiple_of(CHUNK_BYTES);
            let mapped: usize = self.chunks.iter().map(|chunk| chunk.size).sum();
            if mapped + size > MOST_BYTES {
                return None;
            }
            self.chunks.push(Chunk::map(size)?);
        }

        let address = self.chunks.last_mut()?.append(code);
        self.is_spoiled |= address.is_none();
        address
    }
}
