//! A table's memory: `| root, roster | seats | orders | slots |`. All-zero bytes are an empty table.

use core::cell::{RefCell, UnsafeCell};
use core::mem::{MaybeUninit, needs_drop};
use core::panic::RefUnwindSafe;
use core::{ptr, slice};

use super::order::{Place, Root, Slot, Stale};
use super::seat::Seat;
use crate::memory::Roster;
use crate::store::Finally;
use crate::sync::{AtomicU32, Relaxed, SeqCst};

/// A root names an order in a byte, and there is one more order than there are handles.
pub(super) const MOST_HANDLES: usize = 255;
pub(super) const MOST_ENTRIES: usize = 32_000;
const _: () = assert!(MOST_ENTRIES + 2 * MOST_HANDLES <= Slot::MOST);

#[derive(Default)]
pub(super) struct Head {
    pub root: AtomicU32,
    pub roster: Roster,
}

type Room<E> = UnsafeCell<MaybeUninit<E>>;

/// The parts of a table that lives for `'t`, and whose entries are sorted in `SORTS` ways.
#[allow(missing_debug_implementations, reason = "only pointers")]
pub struct Table<'t, E, const SORTS: usize> {
    pub(super) head: &'t Head,
    pub(super) seats: &'t [Seat],
    pub(super) capacity: usize,
    /// An order for each seat and one more, each with `capacity` places for each sort.
    pub(super) places: &'t [Place],
    /// A slot for each entry, and two for each seat.
    pub(super) slots: &'t [Room<E>],
}

always_copy!(Table<'_, E, SORTS> where E, const SORTS: usize);

impl<'t, E, const SORTS: usize> Table<'t, E, SORTS> {
    /// The most entries that it can hold.
    #[inline]
    pub fn capacity(self) -> usize {
        self.capacity
    }

    /// How many entries it holds.
    #[inline]
    #[allow(clippy::len_without_is_empty, reason = "its users have that")]
    pub fn len(self) -> usize {
        self.root().len()
    }

    #[inline]
    pub(super) fn root(self) -> Root {
        // SeqCst: pairs with the swap, for the order and the entries. It also keeps a read that
        // needs no fence after the caller's earlier `SeqCst` stores.
        Root(self.head.root.load(SeqCst))
    }

    /// Sees a root again.
    #[inline(always)]
    pub(super) fn validate(self, root: Root) -> Result<(), Stale> {
        // Relaxed: the caller's fence keeps this after what it is to validate.
        if self.head.root.load(Relaxed) == root.0 { Ok(()) } else { Err(Stale) }
    }

    /// One sort of an order that a root or a seat has named.
    #[inline(always)]
    pub(super) fn order(self, order: u8, sort: usize) -> &'t [Place] {
        assert!(sort < SORTS);
        let first = (usize::from(order) * SORTS + sort) * self.capacity;
        // SAFETY: the root starts with order 0 and seat i with order i + 1, and they only swap them.
        unsafe { self.places.get_unchecked(first..first + self.capacity) }
    }

    /// Where the entry of a full slot lies. The pointer is valid if the slot is one of this table's.
    #[inline]
    pub(super) fn entry(self, slot: Slot) -> *mut E {
        // A full slot is positive, and a chip's load of it extends the sign.
        let number = isize::from(slot.0.cast_signed());
        UnsafeCell::raw_get(self.slots.as_ptr().wrapping_sub(1).wrapping_offset(number)).cast()
    }

    /// The entry in a slot.
    ///
    /// # Safety
    ///
    /// The slot is one of this table's, and stays full for as long as the result is used.
    #[inline(always)]
    pub(super) unsafe fn filled(self, slot: Slot) -> &'t E {
        // SAFETY: the caller's promise. Knowing that it is not null saves a test for each comparison.
        unsafe {
            core::hint::assert_unchecked(!self.entry(slot).is_null());
            &*self.entry(slot)
        }
    }

    /// The index of the slot in which this table has shown an entry, which must have a size.
    #[inline]
    pub fn index_of(self, entry: &E) -> usize {
        (ptr::from_ref(entry).addr() - self.slots.as_ptr().addr()) / size_of::<E>()
    }

    /// Drops every entry, all of them even if one panics.
    ///
    /// # Safety
    ///
    /// Nothing else uses the table, now or later.
    unsafe fn tear_down(self) {
        let listed = self.order(self.root().order(), 0).iter().map(Place::get);
        let slots = listed.chain(self.seats.iter().map(|seat| seat.reader.offered()));
        let full = RefCell::new(slots.filter(|slot| needs_drop::<E>() && slot.is_full()));
        let drop_all = || {
            for slot in &mut *full.borrow_mut() {
                // SAFETY: the slot is full, it is named only here, and nobody reads it.
                unsafe { self.entry(slot).drop_in_place() };
            }
        };
        let _even_on_panic = Finally(drop_all);
        drop_all();
    }
}

/// Two arrays of `T` that are read as one. Stable Rust cannot add up generic lengths.
#[repr(C)]
struct Joined<A, B>(A, B);

impl<A, B> Joined<A, B> {
    /// # Safety
    ///
    /// Both halves are arrays of `T`, or of such arrays, with `len` in all.
    #[inline]
    unsafe fn as_slice<T>(&self, len: usize) -> &[T] {
        // SAFETY: the halves are equally aligned, so nothing lies between them.
        unsafe { slice::from_raw_parts((&raw const *self).cast(), len) }
    }
}

/// A table with its memory inside it.
#[allow(missing_debug_implementations, reason = "raw memory")]
#[repr(C)]
pub struct InlineTable<E, const SORTS: usize, const CAPACITY: usize, const HANDLES: usize> {
    head: Head,
    seats: [Seat; HANDLES],
    places: Joined<[[Place; CAPACITY]; SORTS], [[[Place; CAPACITY]; SORTS]; HANDLES]>,
    slots: Joined<[Room<E>; CAPACITY], [[Room<E>; 2]; HANDLES]>,
}

// SAFETY: through a shared table, threads read each other's entries, and drop them.
unsafe impl<E: Send + Sync, const S: usize, const C: usize, const H: usize> Sync
    for InlineTable<E, S, C, H>
{
}

// A panic leaves a table whole.
impl<E: RefUnwindSafe, const S: usize, const C: usize, const H: usize> RefUnwindSafe
    for InlineTable<E, S, C, H>
{
}

impl<E, const SORTS: usize, const CAPACITY: usize, const HANDLES: usize>
    InlineTable<E, SORTS, CAPACITY, HANDLES>
{
    /// An empty table. An impossible size does not compile.
    pub const fn new() -> Self {
        const {
            assert!(HANDLES >= 1 && HANDLES <= MOST_HANDLES, "a table has 1 to 255 handles");
            assert!(CAPACITY <= MOST_ENTRIES, "a table's capacity is at most 32,000");
        }
        // SAFETY: zero is valid for every field.
        unsafe { core::mem::zeroed() }
    }

    /// Its parts.
    #[inline]
    pub fn table(&self) -> Table<'_, E, SORTS> {
        // SAFETY: those are the lengths of the fields.
        let (places, slots) = unsafe {
            let places = self.places.as_slice((HANDLES + 1) * SORTS * CAPACITY);
            (places, self.slots.as_slice(CAPACITY + 2 * HANDLES))
        };
        Table { head: &self.head, seats: &self.seats, capacity: CAPACITY, places, slots }
    }
}

impl<E, const S: usize, const C: usize, const H: usize> Default for InlineTable<E, S, C, H> {
    #[cfg(not(downtree_loom))]
    fn default() -> Self {
        Self::new()
    }

    /// Loom's atomics are more than their bytes, so they must be built.
    #[cfg(downtree_loom)]
    fn default() -> Self {
        use core::array::from_fn;
        let order = || from_fn(|_| from_fn(|_| Place::default()));
        let room = || UnsafeCell::new(MaybeUninit::uninit());
        Self {
            head: Head::default(),
            seats: from_fn(|_| Seat::default()),
            places: Joined(order(), from_fn(|_| order())),
            slots: Joined(from_fn(|_| room()), from_fn(|_| from_fn(|_| room()))),
        }
    }
}

impl<E, const S: usize, const C: usize, const H: usize> Drop for InlineTable<E, S, C, H> {
    fn drop(&mut self) {
        // SAFETY: every handle borrowed `self`.
        unsafe { self.table().tear_down() }
    }
}
