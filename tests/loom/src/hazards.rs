//! The handshake between a reader and a scan, and the three ways in which protection moves.

use std::hint::black_box;

use downtree::flat::Flat;
use downtree::map::Map;
use downtree::{Hazard, Policy};
use downtree_arena::sync::{Acquire, Release};
use downtree_arena::{AtomicLink, Header, Kind::Leaf, Link, Phase};

use crate::explore::{cross, explore, race};
use crate::fixture::bare::{Seat, build, flush, in_use, read, retire, with_seats};
use crate::fixture::counters::{LEFT, copy_root, increment, key, visit, with_counters};
use crate::tracked::Tracked;

crate::for_both_policies!(
    a_root_outlives_its_reader,
    a_child_outlives_its_reader,
    a_removed_parent_leads_to_no_freed_child,
);

fn a_root_outlives_its_reader<P: Policy>() {
    explore(2, [((), [0, 0])], || {
        with_counters::<P, _, _>(|[reader, writer]| {
            race([&mut || _ = reader.query(|walk| Ok(key(walk.node()))), &mut || {
                copy_root(writer);
                writer.reclaim();
            }]);
        })
    });
}

fn a_child_outlives_its_reader<P: Policy>() {
    explore(2, [(0, [1, 0]), (1, [1, 0])], || {
        with_counters::<P, _, _>(|[reader, writer]| {
            let mut seen = 0;
            race([&mut || seen = reader.query(|walk| visit(walk, LEFT)), &mut || {
                increment(writer, LEFT);
                writer.reclaim();
            }]);
            seen
        })
    });
}

/// The old root points to the old leaf for ever, so only its mark can warn the reader.
fn a_removed_parent_leads_to_no_freed_child<P: Policy>() {
    explore(2, [(0, [1, 0]), (1, [1, 0])], || {
        with_counters::<P, _, _>(|[reader, writer]| {
            let mut seen = 0;
            race([&mut || seen = reader.query(|walk| visit(walk, LEFT)), &mut || {
                copy_root(writer);
                increment(writer, LEFT);
                writer.reclaim();
            }]);
            seen
        })
    });
}

/// With nothing to drop, a scan takes a shorter way. The reader looks at one value twice, and the
/// second insert builds in the slot that the first has retired, if that is free.
#[test]
fn a_leaf_with_no_destructor_outlives_its_reader() {
    explore(1, [0, 1, 2].map(|value| Some([value; 2])), || {
        let map = Map::<u8, u8, Flat<1>>::with_capacity(1, 2).unwrap();
        let [mut reader, mut writer] = [(); 2].map(|()| map.handle().unwrap());
        let mut write = |value| {
            cross();
            writer.insert(0, value).unwrap();
        };
        let look = |value: &u8| {
            cross();
            *black_box(value)
        };
        write(0);
        let mut seen = None;
        race([&mut || seen = reader.get_with(&0, |value| [value; 2].map(look)), &mut || {
            (1..=2).for_each(&mut write);
        }]);
        seen
    });
}

/// A leaf that `scanner` has retired, and that each of `readers` protects in its first slot.
fn protected(scanner: &mut Seat<'_, Hazard>, readers: &[&Seat<'_, Hazard>]) -> Link {
    let leaf = build(scanner, 0);
    readers.iter().for_each(|reader| reader.guards().publish(Leaf, 0, leaf));
    retire(scanner, leaf);
    leaf
}

/// A seat's new holder trusts the root that the last one published, so a scan must not skip a seat
/// that was vacant. The outcome is whether it has read the leaf, and how many leaves are left.
#[test]
fn a_seat_is_scanned_once_it_is_taken() {
    explore(2, [(false, 0), (false, 1), (true, 0), (true, 1)], || {
        with_seats::<Hazard, _, _>(|[last_holder, mut writer]| {
            let (arena, root, leaf) =
                (writer.arena(), AtomicLink::default(), build(&mut writer, 0));
            root.store(leaf, Release);
            last_holder.guards().publish(Leaf, 0, leaf);
            drop(last_holder);
            let mut has_read = false;
            let mut take_and_read = || {
                let mut reader = Seat::take(arena).unwrap();
                let reader = reader.pin();
                has_read = root.load(Acquire) == leaf && read(&reader, leaf) == 0;
            };
            race([&mut take_and_read, &mut || {
                root.store(Link::NIL, Release);
                retire(&writer, leaf);
                writer.reclaim();
            }]);
            (has_read, Tracked::alive())
        })
    });
}

/// What a bookmark does. The outcome is how many leaves are left.
#[test]
fn protection_moves_to_a_later_slot_without_a_fence() {
    explore(2, [0, 1], || {
        with_seats(|[reader, mut scanner]| {
            let leaf = protected(&mut scanner, &[&reader]);
            race([&mut || scanner.reclaim(), &mut || {
                reader.guards().hold(Leaf, 1, leaf);
                reader.guards().hold(Leaf, 0, Link::NIL);
                read(&reader, leaf);
                reader.guards().hold(Leaf, 1, Link::NIL);
            }]);
            Tracked::alive()
        })
    });
}

/// The helper's seat comes first, so a scan can miss both its slot and the owner's. Only the mark
/// then keeps the helper off the node.
#[test]
fn protection_moves_from_an_owner_to_its_helper() {
    explore(2, [(false, 0), (false, 1), (true, 0), (true, 1)], || {
        with_seats(|[helper, owner, mut scanner]| {
            let leaf = protected(&mut scanner, &[&owner]);
            // SAFETY: the leaf is of this arena.
            let header = unsafe { owner.slots().header(leaf) };
            let (tag, status) = (owner.tags().next(), &owner.descriptor().status);
            status.store(tag.status(Phase::InProgress), Release);
            let mut helped = false;
            race([
                &mut || {
                    header.mark();
                    flush(&mut scanner);
                },
                &mut || {
                    helper.guards().publish(Leaf, 1, leaf);
                    helped = !Header::is_mark(header.state())
                        && status.load(Acquire) == tag.status(Phase::InProgress)
                        && read(&helper, leaf) == 0;
                    helper.guards().hold(Leaf, 1, Link::NIL);
                },
                &mut || {
                    status.store(tag.status(Phase::Aborted), Release);
                    owner.guards().hold(Leaf, 0, Link::NIL);
                },
            ]);
            (helped, Tracked::alive())
        })
    });
}

/// One scan leaves a leaf beside `late`'s slot. Another displaces it and frees it, without looking
/// again at the slot of `early`, which was reading it.
#[test]
fn a_retired_node_moves_from_one_scan_to_another() {
    explore(2, [(1, 0), (2, 0)], || {
        with_seats(|[early, late, mut first, mut second]| {
            let leaf = protected(&mut first, &[&early, &late]);
            let other = protected(&mut second, &[]);
            race([
                &mut || {
                    read(&early, leaf);
                    early.guards().hold(Leaf, 0, Link::NIL);
                },
                &mut || flush(&mut first),
                &mut || {
                    late.guards().hold(Leaf, 0, other);
                    flush(&mut second);
                },
            ]);
            let left = Tracked::alive();
            late.guards().hold(Leaf, 0, Link::NIL);
            first.reclaim();
            second.reclaim();
            (left, in_use(&first) + Tracked::alive())
        })
    });
}
