//! A place where costly results are kept from one run to the next.
//!
//! This is shared between Shardlight's own crates, and is no part of the public interface.

use std::sync::Arc;

use bytemuck::Pod;

/// It may lose anything at any time, and a failure to keep something is no error.
pub trait Vault: Send + Sync + std::panic::RefUnwindSafe {
    fn open(&self, key: u128) -> Option<Box<dyn Deposit>>;

    fn keep(&self, key: u128, parts: &[&[u8]]);
}

/// Lists of bytes, which are read in order.
pub trait Deposit {
    /// The length of the next, if there is one.
    fn length(&self) -> Option<usize>;

    /// Reads it. `None` if it is not what was kept.
    fn fill(&mut self, bytes: &mut [u8]) -> Option<()>;
}

impl dyn Deposit {
    fn count<T>(&self) -> Option<usize> {
        self.length().filter(|length| length.is_multiple_of(size_of::<T>())).map(|length| length / size_of::<T>())
    }

    pub fn list<T: Pod>(&mut self) -> Option<Vec<T>> {
        let mut list = vec![T::zeroed(); self.count::<T>()?];
        self.fill(bytemuck::cast_slice_mut(&mut list)).map(|()| list)
    }

    pub fn shared<T: Pod>(&mut self) -> Option<Arc<[T]>> {
        let mut list: Arc<[T]> = std::iter::repeat_n(T::zeroed(), self.count::<T>()?).collect();
        self.fill(bytemuck::cast_slice_mut(Arc::get_mut(&mut list)?)).map(|()| list)
    }
}

/// A key for what is made from `parts`.
pub fn key_of<'a>(parts: impl IntoIterator<Item = &'a [u8]>) -> u128 {
    let each = Vec::from_iter(parts.into_iter().flat_map(|part| twox_hash::XxHash3_128::oneshot(part).to_le_bytes()));
    twox_hash::XxHash3_128::oneshot(&each)
}
