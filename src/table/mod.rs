//! A map, named timers and a queue of wakers for small chips, in little more RAM than their entries.
//!
//! Each entry stays in its slot. An update copies only a sorted list of 16-bit slot numbers, and puts
//! the copy in force with one compare-and-swap. So every call takes effect at one instant, and its
//! cost grows with the capacity. That suits up to some hundreds of entries and a few handles. The
//! trees, such as [`btree`](crate::btree), are for many keys and many cores.
//!
//! | Type | Job |
//! |---|---|
//! | [`StaticMap`] | An ordered map, whose [`Handle`] is called as a tree's is |
//! | [`StaticTimers`] | Timers that are started, restarted and stopped by name, through a [`TimersHandle`] |
//! | [`StaticWakers`] | The queue of an async time driver, such as Embassy's |
//!
//! ```
//! use downtree::table::StaticTimers;
//!
//! #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
//! enum Timer {
//!     Blink,
//!     Watchdog,
//! }
//!
//! // Deadlines in ticks, 8 timers and 2 handles, in `.bss`.
//! static TIMERS: StaticTimers<u64, Timer, 8, 2> = StaticTimers::new();
//!
//! let mut timers = TIMERS.handle()?;
//! timers.set(Timer::Blink, 100)?;
//! timers.set(Timer::Watchdog, 50)?;
//! timers.set(Timer::Watchdog, 500)?; // A restart.
//!
//! let again = |&at: &u64, &timer: &Timer| (timer == Timer::Blink).then_some(at + 100);
//! assert_eq!(timers.expire(&120, again), Some((100, Timer::Blink)));
//! assert_eq!(timers.expire(&120, again), None);
//! assert_eq!(timers.peek(), Some((200, Timer::Blink)));
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```
//!
//! # What they share
//!
//! - **Handles.** Count one for each task, core or interrupt level that can be inside the table at the
//!   same time. There may be 1 to 255, and the capacity is at most 32,000.
//! - **Progress.** No call waits for another handle. One starts again only if another has changed the
//!   table meanwhile, so on one core the caller with the highest priority never does. A closure, `Ord`
//!   or `Clone` must not itself change the table through a second handle, or its call would start again
//!   each time.
//! - **Capacity.** The length is exact, and a call in progress takes no room from another.
//! - **Destructors.** The call that removes an entry drops it, and a read drops none. An entry that
//!   another handle is reading just then is left in that handle's place in the table, which keeps at
//!   most one. The next update from that place drops it, as does the drop of its handle or of the table.
//!   An insert may also drop an entry that a `clear` or a `replace` in progress has removed.
//! - **Panics.** If `Ord`, `Clone`, `Drop` or a closure panics, the change has been made wholly or not
//!   at all, and the table keeps its whole capacity.

#![forbid(unsafe_code)]

/// Gives a collection, which wraps an `InlineTable`, what all of them have.
macro_rules! collection {
    ($name:ident $(, $parameter:ident)*) => {
        impl<$($parameter,)* const CAPACITY: usize, const HANDLES: usize>
            $name<$($parameter,)* CAPACITY, HANDLES>
        {
            /// An empty one. It is all zeros, so a `static` takes no flash and no start-up code.
            ///
            /// It does not compile unless `HANDLES` is 1 to 255 and `CAPACITY` is at most 32,000.
            pub const fn new() -> Self {
                Self(InlineTable::new())
            }

            /// The most entries that it can hold.
            pub const fn capacity(&self) -> usize {
                CAPACITY
            }

            /// Exactly how many entries it holds. Atomic, wait-free, O(1).
            pub fn len(&self) -> usize {
                self.0.table().len()
            }

            /// Whether [`len`](Self::len) is 0.
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }
        }

        impl<$($parameter,)* const CAPACITY: usize, const HANDLES: usize> Default
            for $name<$($parameter,)* CAPACITY, HANDLES>
        {
            fn default() -> Self {
                Self(InlineTable::default())
            }
        }

        /// Shows the length and the capacity.
        #[cfg(feature = "defmt")]
        impl<$($parameter,)* const CAPACITY: usize, const HANDLES: usize> defmt::Format
            for $name<$($parameter,)* CAPACITY, HANDLES>
        {
            fn format(&self, f: defmt::Formatter<'_>) {
                defmt::write!(f, "{{ {=usize} of {=usize} entries }}", self.len(), CAPACITY);
            }
        }
    };
}

/// Gives a handle, which wraps the engine's, its collection's sizes.
macro_rules! handle {
    ($name:ident $(, $parameter:ident)*) => {
        impl<$($parameter),*> $name<'_, $($parameter),*> {
            /// The most entries that the table can hold.
            pub fn capacity(&self) -> usize {
                self.0.table().capacity()
            }

            /// Exactly how many entries it holds. Atomic, wait-free, O(1).
            pub fn len(&self) -> usize {
                self.0.table().len()
            }

            /// Whether [`len`](Self::len) is 0.
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }
        }

        sized_debug!($name<'_, $($parameter),*> where $($parameter),*);
    };
}

mod map;
mod timers;
mod wakers;

pub use map::{Conflict, Handle, Iter, Range, ReplaceError, StaticMap};
#[doc(hidden)]
pub use timers::TimersTable;
pub use timers::{Armed, StaticTimers, TimersHandle};
pub use wakers::StaticWakers;

use crate::{InsertError, Refusal};

fn full<K, V>(key: K, value: V) -> InsertError<K, V> {
    InsertError { key, value, reason: Refusal::Full }
}
