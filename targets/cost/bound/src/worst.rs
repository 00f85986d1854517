//! Finding the longest call that loses no race.
//!
//! An update searches, copies, picks a tag and empties a slot, one after another. Its own positions
//! decide the cost of the first two, and the other handles that of the rest. So each is driven to its
//! worst apart, and the costs are added.

use fastrand::Rng;
use meter::measure;

use crate::calls::Calls;

const CALLS: usize = 3000;
/// An order is copied eight places at a time, so eight lengths have every remainder.
const LENGTHS: u32 = 8;

/// The longest read and the longest update among random ones on a table that is about full, and the
/// shortest update that changed it. The table is empty before and after.
pub fn alone(table: &mut impl Calls, capacity: u32) -> [u32; 3] {
    let mut rng = Rng::with_seed(1);
    let (mut read, mut update, mut least) = (0, 0, u32::MAX);
    (0..capacity).for_each(|key| assert!(table.put(key, rng.u32(..))));
    let mut gone = capacity;
    for _ in 0..CALLS {
        let (key, value) = (rng.u32(..=capacity), rng.u32(..));
        read = read.max(measure(|| table.get(key)).1);
        let (changed, count) = match rng.u8(..5) {
            _ if table.len() + LENGTHS < capacity => {
                gone =
                    (gone..=capacity).chain(0..).find(|&key| table.get(key).is_none()).unwrap_or(0);
                measure(|| table.put(gone, value))
            }
            0 => measure(|| table.put(key, value)),
            1 => measure(|| table.put(gone, value)),
            2 => {
                gone = key;
                measure(|| table.remove(key).is_some())
            }
            choice => measure(|| table.pop((choice == 3).then_some(value)).is_some()),
        };
        update = update.max(count);
        least = least.min(if changed { count } else { u32::MAX });
    }
    while table.pop(None).is_some() {}
    [read, update, least]
}

/// What it adds to an update that every other handle has published the root that it tries next. No
/// handle has been used yet. The table is empty after.
pub fn tags<T: Calls>(own: &mut T, others: &mut [T]) -> u32 {
    // Overwrites use two orders by turns, and each reader pins the next tag of the same one.
    let mut overwrite = || measure(|| own.put(0, 0)).1;
    overwrite();
    let unhindered = overwrite();
    for other in others {
        other.get(0);
        overwrite();
        overwrite();
    }
    overwrite();
    let hindered = overwrite();
    own.remove(0);
    hindered - unhindered
}

/// What it adds to a removal that its slot is handed to one reader, whose offer is handed to the next,
/// and so on through all the others. The table is empty before and after.
pub fn hand_overs<T: Calls>(own: &mut T, others: &mut [T]) -> u32 {
    let Some(last) = (others.len() as u32).checked_sub(1) else { return 0 };
    own.put(0, 0);
    let unhindered = measure(|| own.remove(0)).1;
    (0..=last).for_each(|key| assert!(own.put(key, key)));
    chain(own, others, 0).saturating_sub(unhindered)
}

/// The last of the `readers` reads `key`, which is left on offer with the one before it.
fn chain<T: Calls>(own: &mut T, readers: &mut [T], key: u32) -> u32 {
    let (last, rest) = readers.split_last_mut().expect("there is a reader");
    let mut count = 0;
    last.while_reading(key, &mut || match rest.last_mut() {
        None => count = measure(|| own.remove(key)).1,
        Some(next) => {
            next.while_reading(key, &mut || _ = own.remove(key));
            count = chain(own, rest, key + 1);
        }
    });
    count
}
