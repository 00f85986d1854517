//! Checks the checker, on histories that differ from a wrong one in a single point.

use downtree::Refusal;

use crate::linearize::{Call, History};
use crate::op::Kind::{self, *};
use crate::op::Reply::{
    self, Count, CutShort, Full, Halfway, LeftToReader, Nothing, Stale, Stalled, Stored, Value,
};
use crate::op::{Collection, Entry, Op};
use crate::{Settings, tally};

/// A call that stores 9 if it stores anything.
fn call(start: u64, end: u64, kind: Kind, key: u32, reply: Reply) -> Call {
    Call { op: Op::new(kind, key, 9), reply, start, end }
}

fn entries(entries: &[Entry]) -> Reply {
    Reply::Entries(entries.iter().copied().collect())
}

/// Whether the calls can take `{1: 5, 3: 7}` to `after`.
fn explained(capacity: usize, actors: &[&[Call]], after: &[Entry]) -> bool {
    let (before, after) = ([(1, 5), (3, 7)].into(), &after.iter().copied().collect());
    let collection = Collection::Map;
    judge(History { collection, keys: 8, capacity, before, actors, after })
}

/// Whether the calls can take a queue of the item 5 to the items `after`. All have the deadline 0.
fn queued(capacity: usize, actors: &[&[Call]], after: &[u32]) -> bool {
    let (before, after) = ([(0, 5)].into(), &(0..).zip(after.iter().copied()).collect());
    let collection = Collection::Queue;
    judge(History { collection, keys: 4, capacity, before, actors, after })
}

fn judge(history: History) -> bool {
    tally::add("histories with a known verdict", 1);
    history.explain().is_ok()
}

pub fn run(_: Settings) {
    map();
    shortcuts();
    fills();
    neighbours();
    owned_map();
    queue();
}

fn map() {
    let unchanged = &[(1, 5), (3, 7)];
    let removal = &[call(1, 4, Remove, 1, Value(5))];

    // A read may miss an update only if it began before that returned.
    let stale = |start| explained(4, &[removal, &[call(start, 6, Get, 1, Value(5))]], &[(3, 7)]);
    assert!(stale(3) && !stale(5));

    // Only one of two removals gets the value, and the final contents count.
    let rival = |reply, after| explained(4, &[removal, &[call(2, 3, Remove, 1, reply)]], after);
    assert!(rival(Nothing, &[(3, 7)]) && !rival(Value(5), &[(3, 7)]) && !rival(Nothing, unchanged));

    // An iterator may mix two instants, and a snapshot may not.
    let writes = &[call(2, 3, Remove, 1, Value(5)), call(4, 5, Insert, 2, Nothing)];
    let scan = |kind, seen| {
        explained(4, &[writes, &[call(1, 6, kind, 0, entries(seen))]], &[(2, 9), (3, 7)])
    };
    let mixed = &[(1, 5), (2, 9), (3, 7)];
    assert!(scan(Iter, mixed) && !scan(Snapshot, mixed) && scan(Snapshot, &[(3, 7)]));
    // It may not miss a key that stays, repeat one, invent a value or lose its order.
    for wrong in [&[(1, 5)][..], &[(3, 7), (3, 7)], &[(3, 8)], &[(3, 7), (1, 5)]] {
        assert!(!scan(Iter, wrong));
    }

    // A removal counts towards the capacity until it returns, and only once.
    let full = |capacity, start| {
        let refused = &[call(start, 6, Insert, 0, Full)];
        let slow = &[call(0, 4, Remove, 1, Value(5))];
        explained(capacity, &[slow, &[call(1, 2, Get, 1, Nothing)], refused], &[(3, 7)])
    };
    assert!(full(2, 3) && !full(2, 5) && !full(3, 3));
    // It still counts once a later removal has made room for the refused key.
    let after_both = |start| {
        let reads = &[call(1, 2, Get, 1, Nothing), call(3, 4, Get, 3, Value(7))];
        let removals = [[call(0, 9, Remove, 1, Value(5))], [call(5, 12, Remove, 3, Value(7))]];
        explained(2, &[&removals[0], &removals[1], reads, &[call(start, 11, Insert, 3, Full)]], &[])
    };
    assert!(after_both(6) && !after_both(10));
    // A key that is present is never refused, and the capacity is never exceeded.
    assert!(!explained(2, &[&[call(0, 1, Insert, 1, Full)]], unchanged));
    assert!(!explained(2, &[&[call(0, 1, Insert, 2, Nothing)]], mixed));

    // A length is never too low, and is too high only by the updates in progress.
    let len =
        |start, len| explained(4, &[removal, &[call(start, 6, Len, 0, Count(len))]], &[(3, 7)]);
    assert!(len(3, 1) && len(3, 2) && !len(3, 0) && !len(3, 3) && !len(5, 2));
    let beside = |len| {
        explained(
            4,
            &[&[call(0, 3, Insert, 1, Value(5))], &[call(1, 2, Len, 0, Count(len))]],
            &[(1, 9), (3, 7)],
        )
    };
    assert!(beside(3) && !beside(4));

    // `rebalance` takes no more steps than it is given.
    let steps = |steps| explained(4, &[&[call(0, 1, Rebalance, 0, Count(steps))]], unchanged);
    assert!(steps(1) && !steps(2));

    // A stalled update has no effect, but a stalled sweep keeps its first removals.
    let stalled = |kind, after| explained(4, &[&[call(0, 1, kind, 1, Stalled)]], after);
    assert!(stalled(Remove, unchanged) && !stalled(Remove, &[(3, 7)]));
    assert!(stalled(Clear, &[(3, 7)]) && !stalled(Clear, &[(1, 5)]));

    // A sweep reaches every key that stays, and counts only its own removals.
    let sweep =
        |count, after| explained(4, &[removal, &[call(0, 5, RemoveRange, 0, Count(count))]], after);
    assert!(sweep(1, &[]) && !sweep(2, &[]) && !sweep(0, &[(3, 7)]));
    // It may leave a key that arrives above its end, but only if that came after it began.
    let late = |start| {
        let arrival = [call(0, 1, Remove, 3, Value(7)), call(3, 4, Insert, 2, Nothing)];
        let (look, clear) = (call(5, 6, Get, 1, Value(5)), call(start, 7, Clear, 0, Nothing));
        explained(4, &[&arrival, &[look], &[clear]], &[(2, 9)])
    };
    assert!(late(2) && !late(5));
}

fn shortcuts() {
    let alone = |capacity, kind, key, reply, after| {
        explained(capacity, &[&[call(0, 1, kind, key, reply)]], after)
    };
    // `keys` shows no value, and may no more miss a key than an iterator.
    let keys = |seen| alone(4, Keys, 0, entries(seen), &[(1, 5), (3, 7)]);
    assert!(keys(&[(1, 0), (3, 0)]) && !keys(&[(1, 0)]));

    // `try_extend` stores both entries, or stops where the map is full.
    let (first, both) = (&[(1, 5), (2, 9), (3, 7)], &[(0, !9), (1, 5), (2, 9), (3, 7)]);
    assert!(alone(4, TryExtend, 2, Stored, both) && !alone(4, TryExtend, 2, Stored, first));
    let halfway = |capacity| alone(capacity, TryExtend, 2, Halfway(Refusal::Full), first);
    assert!(halfway(3) && !halfway(4));
}

fn fills() {
    let fill = |reply| [Call { op: Op::over(Fill, 4..8, 0), reply, start: 0, end: 9 }];
    let all = [(1, 5), (3, 7), (4, 0), (5, 1), (6, 2), (7, 3)];

    // It stores a prefix, which ends only where the map is full.
    let cut = |capacity, stored, len| {
        explained(capacity, &[&fill(CutShort(stored, Refusal::Full))], &all[..len])
    };
    assert!(cut(4, 2, 4) && !cut(5, 2, 4) && !cut(4, 1, 4) && !cut(4, 3, 4));

    // Its entries come in order.
    let beside = |capacity, calls: &[Call]| explained(capacity, &[&fill(Stored), calls], &all);
    let absent = |key| beside(6, &[call(1, 2, Get, 5, Value(1)), call(3, 4, Get, key, Nothing)]);
    assert!(absent(6) && !absent(4));

    // It counts as one insert in progress, however many entries it has left.
    let early = |capacity, seen| beside(capacity, &[seen, call(3, 4, Get, 4, Nothing)]);
    assert!(early(6, call(1, 2, Len, 0, Count(3))) && !early(6, call(1, 2, Len, 0, Count(4))));
    let refused =
        |absent| beside(6, &[call(1, 2, Insert, 0, Full), call(3, 4, Get, absent, Nothing)]);
    assert!(refused(7) && !refused(6));
}

fn neighbours() {
    // The neighbours are those of the instant of the insert, which the look-up shows to be late.
    let between = |change, seen, after| {
        let insert = [call(0, 9, InsertIf, 2, Reply::Between(seen, Default::default()))];
        explained(4, &[&insert, &[change, call(3, 4, Get, 2, Nothing)]], after)
    };
    let (overwrite, all) = (|| call(1, 2, Insert, 3, Value(7)), &[(1, 5), (2, 9), (3, 9)]);
    assert!(between(overwrite(), [Some((1, 5)), Some((3, 9))], &[(1, 5), (3, 9)]), "it declines");
    assert!(!between(overwrite(), [Some((1, 5)), Some((3, 9))], all));
    assert!(!between(overwrite(), [Some((1, 5)), Some((3, 7))], all));
    let (removal, rest) = (|| call(1, 2, Remove, 1, Value(5)), &[(2, 9), (3, 7)]);
    assert!(between(removal(), [None, Some((3, 7))], rest));
    assert!(!between(removal(), [Some((1, 5)), Some((3, 7))], rest));
}

fn owned_map() {
    // A removal goes without its value only if that very value is being read meanwhile.
    let left =
        |read| explained(4, &[&[call(2, 5, Remove, 1, LeftToReader(1))], &[read]], &[(3, 7)]);
    assert!(left(call(0, 3, Get, 1, Value(5))) && !left(call(0, 1, Get, 1, Value(5))));
    assert!(!left(call(3, 4, Get, 1, Nothing)) && !left(call(3, 4, Get, 3, Value(7))));
}

fn queue() {
    let push = |start, end, item| Call { op: Op::new(Push, 0, item), reply: Nothing, start, end };
    let pop = |start, end, item| call(start, end, Pop, 0, Reply::Entry((0, item)));

    // Equal keys leave in the order of their pushes, unless those overlap.
    let order = |start, after| queued(4, &[&[push(0, 2, 6)], &[push(start, 4, 7)]], after);
    assert!(order(3, &[5, 6, 7]) && !order(3, &[5, 7, 6]) && order(1, &[5, 7, 6]));
    let first = |item, after| queued(4, &[&[push(0, 1, 6), pop(2, 3, item)]], after);
    assert!(first(5, &[6]) && !first(6, &[5]));

    // Just one of a pop and a cancel gets the item, and a ticket is stale only once that has left.
    let race = |pop, reply| queued(4, &[&[pop], &[call(1, 2, Cancel, 0, reply)]], &[]);
    assert!(race(pop(0, 3, 5), Stale(5)) && !race(pop(0, 3, 5), Value(5)));
    assert!(race(call(0, 3, Pop, 0, Nothing), Value(5)) && !race(pop(3, 4, 5), Stale(5)));

    // A rescheduled item is out of sight only during the call, keeps its room, and goes to the back.
    let moved = &[call(0, 5, Reschedule, 0, Value(5))];
    let unseen = |start| queued(1, &[moved, &[call(start, 7, Peek, 0, Nothing)]], &[5]);
    assert!(unseen(1) && !unseen(6));
    let refused = &[call(1, 2, Peek, 0, Nothing), call(3, 4, Push, 0, Full)];
    assert!(queued(1, &[moved, refused], &[5]) && !queued(2, &[moved, refused], &[5]));
    let behind = |after| queued(4, &[&[push(0, 1, 6), call(2, 3, Reschedule, 0, Value(5))]], after);
    assert!(behind(&[6, 5]) && !behind(&[5, 6]) && !behind(&[6]));
}
