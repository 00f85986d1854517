//! One call on the map, as data.

use contenders::{Handle, Operations};

/// A pop carries the key that it should find.
#[derive(Clone, Copy, Debug)]
pub enum Call {
    Get(u32),
    Insert(u32, u32),
    Remove(u32),
    PopFirst(u32),
    PopLast(u32),
}

/// The value that a call found under its key.
pub type Reply = Option<u32>;
/// The reply of an insert that found no room. No key has this value.
pub const REFUSED: Reply = Some(0x8000_0001);

impl Call {
    pub fn key(self) -> u32 {
        match self {
            Self::Get(key) | Self::Insert(key, _) | Self::Remove(key) => key,
            Self::PopFirst(key) | Self::PopLast(key) => key,
        }
    }

    /// What it leaves under its key, if it finds `before` there.
    pub fn leaves(self, before: Reply) -> Reply {
        match self {
            Self::Get(_) => before,
            Self::Insert(_, value) => Some(value),
            Self::Remove(_) | Self::PopFirst(_) | Self::PopLast(_) => None,
        }
    }

    /// Makes the call, and counts it.
    #[inline(never)]
    pub fn measure(self, map: &mut Handle) -> (Reply, u32) {
        meter::note_stack();
        self.dispatch::<true>(map)
    }

    /// Makes the call without reading the counter.
    pub fn perform(self, map: &mut Handle) -> Reply {
        self.dispatch::<false>(map).0
    }

    #[inline(always)]
    fn dispatch<const COUNTED: bool>(self, map: &mut Handle) -> (Reply, u32) {
        macro_rules! counted {
            ($call:expr) => {
                if COUNTED { meter::measure(|| $call) } else { ($call, 0) }
            };
        }
        let popped = |(entry, count): (Option<(u32, u32)>, u32)| {
            (entry.filter(|entry| entry.0 == self.key()).map(|entry| entry.1), count)
        };
        match self {
            Self::Get(key) => counted!(Operations::get(map, key)),
            Self::Insert(key, value) => {
                let (reply, count) = counted!(Operations::insert(map, key, value));
                (reply.unwrap_or(REFUSED), count)
            }
            Self::Remove(key) => counted!(Operations::remove(map, key)),
            Self::PopFirst(_) => popped(counted!(Operations::pop_first(map))),
            Self::PopLast(_) => popped(counted!(Operations::pop_last(map))),
        }
    }
}
