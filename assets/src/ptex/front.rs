//! The tiles that a thread has used lately, which it reads again without a lock or a shared count.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::texels::{Key, Tile};

const SLOT_BITS: u32 = 9;
const SLOTS: usize = 1 << SLOT_BITS;

/// The most bytes of texels that one thread keeps alive, whatever the shared cache has let go of.
const MOST_BYTES: usize = 4 << 20;

/// Larger tiles would push each other out at every lookup.
const LARGEST_TILE: usize = MOST_BYTES / 4;

/// A clone counts within its thread. One of the `Arc` would write to a line that every core reads.
pub(super) type Held = Rc<Arc<Tile>>;

struct Front {
    /// Each key has one slot that it can be in.
    slots: Box<[Option<(Key, Held)>]>,
    bytes: usize,
    /// The slot that was last emptied to make room.
    hand: usize,
}

thread_local! {
    static FRONT: RefCell<Front> = RefCell::new(Front { slots: vec![None; SLOTS].into(), bytes: 0, hand: 0 });
}

impl Front {
    fn empty(&mut self, slot: usize) {
        self.bytes -= self.slots[slot].take().map_or(0, |(_, tile)| tile.bytes());
    }

    fn keep(&mut self, slot: usize, key: Key, tile: Held) {
        self.empty(slot);
        self.bytes += tile.bytes();
        while self.bytes > MOST_BYTES {
            self.hand = (self.hand + 1) % SLOTS;
            self.empty(self.hand);
        }
        self.slots[slot] = Some((key, tile));
    }
}

/// Multiplying by 2^64 over the golden ratio spreads neighbouring numbers over the top bits.
fn slot_of((file, face, level, tile): Key) -> usize {
    let mix = |sum: u64, part: u64| (sum ^ part).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let hash = [file, face.into(), level.into(), tile.into()].into_iter().fold(0, mix);
    (hash >> (u64::BITS - SLOT_BITS)) as usize
}

/// The tile of `key`, from this thread's own or else from `shared`, which may look up other tiles.
pub(super) fn tile(key: Key, shared: impl FnOnce() -> Arc<Tile>) -> Held {
    let slot = slot_of(key);
    let kept = FRONT.with_borrow(|front| Some(front.slots[slot].as_ref().filter(|own| own.0 == key)?.1.clone()));
    kept.unwrap_or_else(|| {
        let tile = Rc::new(shared());
        if tile.bytes() <= LARGEST_TILE {
            FRONT.with_borrow_mut(|front| front.keep(slot, key, tile.clone()));
        }
        tile
    })
}
