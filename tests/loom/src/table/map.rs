//! The map. Each key starts with itself as its value.

use downtree::InsertIfError;
use downtree::table::{Conflict, Handle, StaticMap};

use super::{CAPACITY, Call, Entries, Reply, numbers, races};
use crate::explore::{explore, race};
use crate::tracked::Tracked;
use Op::{Clear, First, Get, Insert, InsertIf, Merge, PopFirst, Remove, Split};

type Entry = (u8, u8);
type Neighbour<'k, 'v> = Option<(&'k Tracked, &'v Tracked)>;

#[derive(Clone, Copy)]
enum Op {
    Insert(u8, u8),
    /// Inserts the key if the values of its neighbours add up to this.
    InsertIf(u8, u8),
    Remove(u8),
    PopFirst,
    Get(u8),
    First,
    Split(Entry, [Entry; 2]),
    Merge([Entry; 2], Entry),
    Clear,
}

fn tracked((key, value): Entry) -> (Tracked, Tracked) {
    (Tracked::new(key), Tracked::new(value))
}

fn replace<const M: usize>(
    map: &mut Handle<'_, Tracked, Tracked>,
    old: &[Entry],
    new: [Entry; M],
) -> Reply {
    let old = Vec::from_iter(old.iter().copied().map(tracked));
    map.replace(&old, new.map(tracked)).map(|()| Vec::new()).map_err(|error| match error.reason {
        Conflict::Absent(_) => "absent",
        Conflict::Mismatch(_) => "mismatch",
        Conflict::Present(_) => "present",
        _ => "full",
    })
}

fn specify_replace(entries: &mut Entries, old: &[Entry], new: &[Entry]) -> Reply {
    let mut next = entries.clone();
    for old in old {
        let at = next.iter().position(|entry| entry.0 == old.0).ok_or("absent")?;
        (next.remove(at) == *old).then_some(()).ok_or("mismatch")?;
    }
    for &new in new {
        let at = next.binary_search_by_key(&new.0, |entry| entry.0).err().ok_or("present")?;
        next.insert(at, new);
    }
    (next.len() <= CAPACITY).then(|| *entries = next).map(|()| Vec::new()).ok_or("full")
}

impl Call for Op {
    type Table<const HANDLES: usize> = StaticMap<Tracked, Tracked, CAPACITY, HANDLES>;
    type Handle<'t> = Handle<'t, Tracked, Tracked>;

    const POP: Self = PopFirst;

    fn add(number: u8) -> Self {
        Insert(number, number)
    }

    fn handle<const HANDLES: usize>(table: &Self::Table<HANDLES>) -> Self::Handle<'_> {
        table.handle().unwrap()
    }

    fn run(self, map: &mut Self::Handle<'_>) -> Reply {
        let new = Tracked::new;
        let entry = match self {
            Insert(key, value) => {
                map.insert(new(key), new(value)).or(Err("full"))?.map(|old| (key, old.get()))
            }
            InsertIf(key, sum) => {
                let holds = |before: Neighbour<'_, '_>, after: Neighbour<'_, '_>| {
                    before.into_iter().chain(after).map(|entry| entry.1.get()).sum::<u8>() == sum
                };
                match map.insert_if(new(key), new(key), holds) {
                    Ok(()) => None,
                    Err(InsertIfError::Present { .. }) => return Err("present"),
                    Err(InsertIfError::Declined { .. }) => return Err("declined"),
                    Err(_) => return Err("full"),
                }
            }
            Remove(key) => map.remove(&new(key)).map(|value| (key, value.get())),
            PopFirst => map.pop_first().map(numbers),
            Get(key) => map.get_with(&new(key), |value| (key, value.get())),
            First => map.first().map(numbers),
            Split(old, new) => return replace(map, &[old], new),
            Merge(old, new) => return replace(map, &old, [new]),
            Clear => {
                map.clear();
                None
            }
        };
        Ok(Vec::from_iter(entry))
    }

    fn specify(self, entries: &mut Entries) -> Reply {
        let find = |key| entries.binary_search_by_key(&key, |entry| entry.0);
        let entry = match self {
            Insert(key, value) => match find(key) {
                Ok(at) => Some(std::mem::replace(&mut entries[at], (key, value))),
                Err(_) => return specify_replace(entries, &[], &[(key, value)]),
            },
            InsertIf(key, sum) => {
                let at = find(key).err().ok_or("present")?;
                let value = |at: usize| entries.get(at).map_or(0, |entry| entry.1);
                (value(at.wrapping_sub(1)) + value(at) == sum).then_some(()).ok_or("declined")?;
                return specify_replace(entries, &[], &[(key, key)]);
            }
            Remove(key) => find(key).ok().map(|at| entries.remove(at)),
            PopFirst => (!entries.is_empty()).then(|| entries.remove(0)),
            Get(key) => find(key).ok().map(|at| entries[at]),
            First => entries.first().copied(),
            Split(old, new) => return specify_replace(entries, &[old], &new),
            Merge(old, new) => return specify_replace(entries, &old, &[new]),
            Clear => {
                entries.clear();
                None
            }
        };
        Ok(Vec::from_iter(entry))
    }
}

const SPLIT: Op = Split((1, 1), [(2, 7), (1, 6)]);
const MERGE: Op = Merge([(1, 1), (3, 3)], (1, 4));

races! {
    the_last_place_goes_to_one_insert: 2, [1, 2], [Insert(3, 3)] against [Insert(4, 4)];
    a_removal_makes_room_at_once: 2, [1, 2, 3], [Remove(2)] against [Insert(4, 4)];
    two_pops_get_different_entries: 2, [1, 2], [PopFirst] against [PopFirst];
    an_overwrite_does_not_undo_a_removal: 2, [1], [Insert(1, 5)] against [Remove(1)];
    a_new_entry_is_seen_whole: 3, [], [Insert(1, 1)] against [Get(1)];
    an_entry_outlives_its_reader: 3, [1], [PopFirst] against [First];
    an_entry_outlives_a_reader_that_moves_on: 2, [1, 2], [PopFirst] against [Get(2)];
    an_entry_outlives_two_readers: 2, [1], [PopFirst] against [First] against [First];
    a_rewritten_order_is_not_trusted: 2, [1], [Insert(1, 5), Insert(1, 6)] against [First];
    a_root_does_not_return_under_a_writer: 2, [1], [Insert(1, 5), Insert(1, 6)] against [PopFirst];
    both_neighbours_outlive_a_condition: 2, [1, 3], [InsertIf(2, 4)] against [Remove(3), PopFirst];
    two_conditions_cannot_both_hold: 2, [1], [InsertIf(2, 1)] against [InsertIf(3, 1)];
    a_split_is_seen_whole: 2, [1], [SPLIT] against [First, Get(2)];
    a_split_needs_its_room: 2, [1, 3], [SPLIT] against [Insert(4, 4)];
    a_split_takes_back_a_slot_that_was_handed_over: 2, [1, 3], [SPLIT] against [PopFirst];
    a_merge_is_seen_whole: 2, [1, 3], [MERGE] against [First, Get(3)];
    what_a_merge_leaves_is_dropped_once: 2, [1, 3], [MERGE] against [Insert(4, 4)];
    cleared_entries_outlive_their_reader: 2, [1, 2], [Clear] against [Get(2)];
    what_is_cleared_is_dropped_once: 2, [1, 2], [Clear] against [Insert(3, 3)];
}

/// The two updates can bring the first root back. A cursor that then went by position would miss a
/// key.
#[test]
fn iteration_yields_every_key_that_stays() {
    explore(2, [vec![1, 2], vec![1, 2, 3], vec![2, 3], vec![2]], || {
        let map = StaticMap::<_, _, CAPACITY, 2>::default();
        let [mut reader, mut writer] = [(); 2].map(|()| map.handle().unwrap());
        [1, 2].into_iter().for_each(|key| _ = Op::add(key).run(&mut writer));
        let mut keys = Vec::new();
        race([&mut || keys.extend(reader.iter().map(|entry| numbers(entry).0)), &mut || {
            [PopFirst, Insert(3, 3)].into_iter().for_each(|op| _ = op.run(&mut writer));
        }]);
        keys
    });
}
