//! Gives the judge histories whose verdicts are known.

use super::judge::{Call, explain};
use super::model::Model;
use super::op::{Entry, Op, Reply};
use crate::{Settings, tally};

/// On a table with room for two `entries`, the `slow` call lasts while the `others` are made in turn.
/// Its reply is last: one that is right, and one that is wrong.
fn case(entries: &[Entry], slow: Op, others: &[(Op, Reply)], [right, wrong]: [Reply; 2]) {
    let before =
        Model { capacity: 2, entries: entries.iter().copied().collect(), ..<_>::default() };
    let times = (1..).step_by(2);
    let timed = |(&(op, reply), start)| Call { op, reply, start, end: start + 1 };
    let others: Vec<_> = others.iter().zip(times).map(timed).collect();
    let is_explained = |reply, start| {
        explain(&before, [&[Call { op: slow, reply, start, end: 100 }], &others, &[], &[]]).is_ok()
    };
    assert!(is_explained(right, 0), "{slow:?} may reply {right:?}");
    assert!(!is_explained(wrong, 0), "{slow:?} may not reply {wrong:?}");
    assert!(!is_explained(right, 99), "{slow:?} may reply {right:?} only if it overlaps");
    tally::add("histories", 3);
}

pub fn run(_: Settings) {
    use Reply::{Armed, Entry, Full, IsFirst, Nothing, Number, Woke};
    let armed = |previous, is_first| Armed { previous, is_first };

    // A value that came and went, and one that never was.
    let flicker = [(Op::Insert((1, 5)), Nothing), (Op::Remove(1), Number(5))];
    case(&[], Op::Get(1), &flicker, [Number(5), Number(6)]);
    // The length and a refusal count nothing that is in progress.
    case(&[], Op::Len, &flicker, [Number(1), Number(2)]);
    case(&[], Op::Insert((1, 7)), &[(Op::Get(1), Number(7))], [Nothing, Full]);
    case(&[(0, 0)], Op::Insert((2, 7)), &flicker, [Full, Number(5)]);
    // No key is missing or doubled while it moves, and `clear` leaves no remainder.
    let moved = Op::Replace { old: [Some((1, 5)), None, None], new: [Some((2, 5)), None] };
    case(&[(1, 5)], Op::First, &[(moved, Nothing)], [Entry((1, 5)), Nothing]);
    case(&[(1, 5), (2, 5)], Op::Len, &[(Op::Clear, Nothing)], [Number(2), Number(1)]);
    // `retain` takes its keys one at a time, in order.
    let retained = [(Op::Retain, Nothing)];
    case(&[(1, 5), (2, 5)], Op::First, &retained, [Entry((2, 5)), Entry((0, 5))]);
    case(&[(1, 5), (2, 5)], Op::Last, &retained, [Entry((2, 5)), Entry((1, 5))]);
    // A timer is never absent during a restart or a re-arm.
    let restart = [(Op::Set((1, 9)), armed(Some(3), true))];
    case(&[(1, 3)], Op::Deadline(1), &restart, [Number(3), Nothing]);
    let rearm = [(Op::Expire { now: 3, period: Some(4) }, Entry((1, 3)))];
    case(&[(1, 3)], Op::Peek, &rearm, [Entry((1, 3)), Nothing]);
    // An equal deadline does not go first.
    let stop = [(Op::Stop(1), Number(3))];
    case(&[(1, 3)], Op::Set((2, 3)), &stop, [armed(None, false), armed(Some(3), false)]);
    let fired = [(Op::NextExpiration(3), Woke(1)), (Op::NextExpiration(3), Woke(2))];
    case(&[(1, 3)], Op::ScheduleWake((2, 3)), &fired, [IsFirst(false), Full]);
}
