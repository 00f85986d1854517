//! A way to learn that something did not happen, which no counter's wraparound can fool.

use super::{AtomicU32, SeqCst};
use crate::platform::MAX_HANDLES;

/// One flag for each seat. A seat raises its own; whoever causes the watched event lowers all.
///
/// The accesses are `SeqCst` so that raising, spoiling and asking fall into one order with the
/// fences around the watched words.
#[derive(Debug, Default)]
pub(crate) struct Watch([AtomicU32; MAX_HANDLES / 32]);

impl Watch {
    /// Starts watching. Nobody lowers a flag afterwards, so this is usually just a load.
    #[inline]
    pub fn raise(&self, seat: usize) {
        if !self.holds(seat) {
            self.word(seat).fetch_or(1 << (seat % 32), SeqCst);
        }
    }

    /// Whether the watch has not been spoiled since `seat` raised its flag.
    #[inline]
    pub fn holds(&self, seat: usize) -> bool {
        self.word(seat).load(SeqCst) & 1 << (seat % 32) != 0
    }

    /// Lowers the flags of the first `handles` seats.
    #[inline(always)]
    pub fn spoil(&self, handles: usize) {
        let mut first = 0;
        loop {
            if self.word(first).load(SeqCst) != 0 {
                self.word(first).swap(0, SeqCst);
            }
            first += 32;
            if first >= handles {
                return;
            }
        }
    }

    #[inline]
    fn word(&self, seat: usize) -> &AtomicU32 {
        &self.0[seat % MAX_HANDLES / 32]
    }
}
