//! A table in borrowed memory, whose sizes are chosen at run time.

use core::alloc::Layout;
use core::mem::MaybeUninit;
use core::slice;

use super::order::Place;
use super::seat::Seat;
use super::storage::{Head, MOST_ENTRIES, MOST_HANDLES, Table};

impl<'t, E, const SORTS: usize> Table<'t, E, SORTS> {
    /// The memory that it takes, unless no table can have those sizes.
    pub fn layout(capacity: usize, handles: usize) -> Option<Layout> {
        Self::plan(capacity, handles).map(|(whole, _)| whole)
    }

    /// An empty table, if `memory` starts with room for its [`layout`](Self::layout). Nothing drops
    /// the entries that are in it at the end.
    pub fn new_in(
        memory: &'t mut [MaybeUninit<u8>],
        capacity: usize,
        handles: usize,
    ) -> Option<Self> {
        let (whole, [seats, places, slots]) = Self::plan(capacity, handles)?;
        let memory = memory.get_mut(..whole.size())?;
        memory.get_mut(..slots.0)?.fill(MaybeUninit::new(0));
        let base = memory.as_mut_ptr();
        // SAFETY: the parts are aligned, and lie apart in memory that is ours for `'t`. Any bytes are
        // valid for the slots, and zeros for the rest.
        base.addr().is_multiple_of(whole.align()).then(|| unsafe {
            Self {
                head: &*base.cast(),
                seats: slice::from_raw_parts(base.add(seats.0).cast(), seats.1),
                capacity,
                places: slice::from_raw_parts(base.add(places.0).cast(), places.1),
                slots: slice::from_raw_parts(base.add(slots.0).cast(), slots.1),
            }
        })
    }

    /// The whole, and the offset and the length of the seats, the places and the slots.
    fn plan(capacity: usize, handles: usize) -> Option<(Layout, [(usize, usize); 3])> {
        if capacity > MOST_ENTRIES || !(1..=MOST_HANDLES).contains(&handles) {
            return None;
        }
        let places = (handles + 1).checked_mul(capacity)?.checked_mul(SORTS)?;
        let slots = Self::slot_count(capacity, handles);
        let (whole, seats_at) =
            Layout::new::<Head>().extend(Layout::array::<Seat>(handles).ok()?).ok()?;
        let (whole, places_at) = whole.extend(Layout::array::<Place>(places).ok()?).ok()?;
        let (whole, slots_at) = whole.extend(Layout::array::<E>(slots).ok()?).ok()?;
        Some((whole, [(seats_at, handles), (places_at, places), (slots_at, slots)]))
    }

    /// How many slots a table has, if it has a [`layout`](Self::layout).
    pub fn slot_count(capacity: usize, handles: usize) -> usize {
        capacity + 2 * handles
    }
}
