//! Batches, which the length and the credits follow at the very swing.
//!
//! The SCX is a stand-in with the owner's three steps: in progress, the swing, and the verdict.

use downtree::Hazard;
use downtree_arena::sync::{Acquire, Relaxed, Release, SeqCst, fence_around};
use downtree_arena::{AtomicLink, Link, Phase, Swing, Turnover};

use crate::explore::{explore, race};
use crate::fixture::bare::{self, region_with, spend};

type Seat<'m> = bare::Seat<'m, Hazard, 1>;

const CREDITS: usize = 4;

const fn adding(added: usize) -> Turnover {
    Turnover { added, removed: 0 }
}

const fn removing(removed: usize) -> Turnover {
    Turnover { added: 0, removed }
}

/// Runs `model` on all `N` seats of an arena in which `keys` credits have been spent.
fn with_keys<const N: usize, R>(keys: usize, model: impl FnOnce(&[Seat<'_>; N]) -> R) -> R {
    let region = region_with(CREDITS, N);
    let seats = [(); N].map(|()| Seat::take(region.arena()).unwrap());
    (0..keys).for_each(|_| assert!(spend(&mut seats[0].quota())));
    model(&seats)
}

/// What every batch swings, from nil to another link or back.
fn field<'m>(seat: &Seat<'m>) -> &'m AtomicLink {
    // SAFETY: the entry node is never removed.
    unsafe { seat.slots().child(Link::ENTRY, 0) }
}

fn has_swung(seat: &Seat<'_>) -> bool {
    !field(seat).load(Acquire).is_nil()
}

/// Runs a batch whose SCX ends in `verdict`.
fn batch(seat: &Seat<'_>, change: Turnover, verdict: Phase) {
    let (field, status, tag) = (field(seat), &seat.descriptor().status, seat.tags().next());
    let old = field.load(Relaxed);
    let new = if old.is_nil() { Link::ENTRY } else { Link::NIL };
    let scx = || {
        status.store(tag.status(Phase::InProgress), Release);
        let swung = verdict == Phase::Committed && field.replace(old, new, SeqCst);
        status.store(tag.status(verdict), Release);
        swung
    };
    // SAFETY: the swing describes `scx`, and no node stands behind either link.
    let committed = unsafe { seat.quota().batch(change, Swing { tag, field, new }, scx) };
    assert_eq!(committed, verdict == Phase::Committed);
}

/// Whether the field has swung, whether the batch counts, and the field again. Whoever has seen the
/// swing counts the batch, and whoever has counted it sees the swing.
const AT_THE_SWING: [[bool; 3]; 4] =
    [[false, false, false], [false, false, true], [false, true, true], [true, true, true]];

#[test]
fn the_length_changes_at_the_swing() {
    let outcomes =
        AT_THE_SWING.map(|[before, counts, after]| (before, 2 * usize::from(counts), after));
    explore(2, outcomes, || {
        with_keys(0, |[owner, reader]| {
            let mut seen = (false, 0, false);
            race([
                &mut || seen = (has_swung(reader), reader.quota().spent(), has_swung(reader)),
                &mut || batch(owner, adding(2), Phase::Committed),
            ]);
            seen
        })
    });
}

/// On a full map. Each of the credits is drawn once.
#[test]
fn the_credits_come_back_at_the_swing() {
    explore(1, AT_THE_SWING, || {
        with_keys(CREDITS, |[owner, borrower]| {
            let (mut quota, mut seen) = (borrower.quota(), [false; 3]);
            race([
                &mut || seen = [has_swung(borrower), spend(&mut quota), has_swung(borrower)],
                &mut || batch(owner, removing(2), Phase::Committed),
            ]);
            let left = (0..CREDITS).take_while(|_| spend(&mut quota)).count();
            assert_eq!((usize::from(seen[1]) + left, quota.spent()), (2, CREDITS));
            seen
        })
    });
}

/// Races a take against two batches, of which the one that commits removes nothing. The borrower
/// must pass their ledger by, and go on to the only credit.
fn the_ledger_lends_nothing(batches: [(Turnover, Phase); 2]) {
    explore(2, [[true, false]], move || {
        with_keys(CREDITS, |[borrower, owner, lender]| {
            lender.quota().refund();
            let (mut quota, mut taken) = (borrower.quota(), false);
            race([&mut || taken = spend(&mut quota), &mut || {
                batches.into_iter().for_each(|(change, verdict)| batch(owner, change, verdict));
            }]);
            [taken, spend(&mut quota)]
        })
    });
}

/// The borrower may read the first batch's totals, and then see the second one's swing.
#[test]
fn a_batch_that_aborts_lends_nothing_though_the_next_commits() {
    the_ledger_lends_nothing([(removing(2), Phase::Aborted), (removing(0), Phase::Committed)]);
}

/// The borrower may read the first batch's tag, and then what the second has announced.
#[test]
fn a_batch_that_aborts_lends_nothing_though_the_last_has_committed() {
    the_ledger_lends_nothing([(removing(0), Phase::Committed), (removing(2), Phase::Aborted)]);
}

/// A sum that missed the batch but saw the removal after it would be 0.
#[test]
fn the_length_has_the_ledgers_and_the_tallies_of_one_instant() {
    fence_around(|order| order == SeqCst);
    explore(2, [1, 3, 2], || {
        with_keys(1, |[owner, reader]| {
            let mut seen = 0;
            race([&mut || seen = reader.quota().spent(), &mut || {
                batch(owner, adding(2), Phase::Committed);
                owner.quota().refund();
            }]);
            seen
        })
    });
}
