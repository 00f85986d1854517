//! Reclamation by hazard slots.
//!
//! A scan frees the retired nodes that no slot names. One that a slot does name is handed over to
//! a cell beside that slot, and the scan carries on with the cell's previous node instead. So the
//! retired nodes are bounded by the slots, not by the slots times the seats. The idea is the
//! "pass the pointer" of Correia, Ramalhete and Felber.

use core::cell::Cell;
use core::slice;

use super::{Member, Protection, Reclaim, Team};
use crate::node::{AtomicLink, Budget, Kind, Link, PerSlot, Shape, Slots, needs_drop};
use crate::platform::Apart;
use crate::store::Stock;
use crate::sync::{AcqRel, Acquire, Probe, Relaxed, SeqCst, fence};

/// The default reclamation policy: each handle publishes the few nodes that it is reading.
///
/// A stalled handle holds back only those nodes, so the arena has a worst case and never runs out.
/// The price is a memory fence for each node that a search visits.
#[derive(Debug)]
#[non_exhaustive]
pub struct Hazard;

impl Protection for Hazard {
    const HAZARDS: bool = true;
}

impl Reclaim for Hazard {
    const HEADROOM: usize = 0;
    type Headroom<T> = [T; 0];
    type Common = ();
    /// For each hazard slot, a retired node that it was found to protect.
    type Post<B: Budget> = Apart<PerSlot<B, AtomicLink>>;

    #[inline]
    fn enter<B: Budget>(_: &(), _: &impl Member<B, Self>) {}

    #[inline]
    fn leave<S: Shape>(own: &impl Member<S::Budget, Self>) {
        // The reserve allows for slots that are never cleared, so only a destructor would notice.
        if needs_drop::<S>() {
            own.guards().clear();
        }
    }

    #[inline(always)]
    fn flush<S: Shape>(team: Team<'_, S, Self, impl Member<S::Budget, Self>>, kind: Kind) {
        if needs_drop::<S>() {
            // Give what was handed over to us another chance.
            adopt(team, kind, slice::from_ref(team.own));
        }
        scan(team, kind, S::Budget::of(kind).kept());
    }

    #[inline(always)]
    fn flush_quickly<S: Shape>(
        team: Team<'_, S, Self, impl Member<S::Budget, Self>>,
        kind: Kind,
    ) -> bool {
        let (stock, ration) = (team.store.stock(kind), S::Budget::of(kind));
        // Without a batch this runs before every update, and mostly finds one node.
        let is_usual = !needs_drop::<S>() && ration.batch == 0 && stock.held() == ration.builds;
        let Some(retired) = stock.only_retired().filter(|_| is_usual) else { return false };
        if any_hazard(team, kind, |link| link == retired) {
            return false;
        }
        // SAFETY: the node is out of the tree, and has since got past every slot in order.
        unsafe { team.store.free_only_retired(kind, retired) };
        true
    }

    fn drain<S: Shape>(
        team: Team<'_, S, Self, impl Member<S::Budget, Self>>,
        kind: Kind,
        _: usize,
    ) {
        adopt(team, kind, team.seats);
        scan(team, kind, S::Budget::of(kind).kept());
    }

    fn census<B: Budget>(
        _: &(),
        seats: &[impl Member<B, Self>],
        _: impl Fn(Link) -> usize,
    ) -> usize {
        let cells = seats.iter().flat_map(|seat| Kind::ALL.map(|kind| seat.post().0.of(kind)));
        // Relaxed: the caller orders the updates that it wants counted.
        cells.flatten().filter(|cell| !cell.load(Relaxed).is_nil()).count()
    }
}

/// Moves the nodes in some seats' hand-over cells to the stock, which never outgrows its ration.
fn adopt<S: Shape, M: Member<S::Budget, Hazard>>(
    team: Team<'_, S, Hazard, M>,
    kind: Kind,
    seats: &[M],
) {
    let (stock, ration) = (team.store.stock(kind), S::Budget::of(kind));
    let cells = seats.iter().flat_map(|seat| seat.post().0.of(kind));
    for cell in cells.filter(|cell| !cell.load(Relaxed).is_nil()) {
        if stock.held() == ration.at_most() {
            // A slot can leave only through a scan, so a free one goes as an empty node.
            if stock.retired().is_empty()
                && let Some(link) = stock.draft()
            {
                // SAFETY: a stock holds only links of this arena.
                unsafe { team.store.slots.header(link) }.describe(0, 0);
                stock.retire(link);
            }
            scan(team, kind, ration.kept().min(ration.at_most() - 1));
        }
        // Acquire: pairs with the swap in `hand_over`.
        let link = cell.swap(Link::NIL, Acquire);
        if !link.is_nil() {
            stock.retire(link);
        }
    }
}

/// Takes every retired node of `kind` out of the stock, and leaves it up to `keep` free slots.
#[inline(always)]
fn scan<S: Shape>(
    team: Team<'_, S, Hazard, impl Member<S::Budget, Hazard>>,
    kind: Kind,
    keep: usize,
) {
    let stock = team.store.stock(kind);
    // One bit for each retired node, which spares most slots a search of the list.
    let bit = |link| 1_usize.wrapping_shl(Slots::<S>::rough_index(kind, link));
    let retired = stock.retired();
    let suspects = retired.iter().fold(0, |bits, link| bits | bit(link.get()));
    let is_retired =
        |link: Link| !link.is_nil() && suspects & bit(link) != 0 && find(retired, link).is_some();
    if any_hazard(team, kind, is_retired) {
        for seat in team.others() {
            hand_over(stock, seat.guards().0.of(kind), seat.post().0.of(kind));
        }
    }
    // SAFETY: the nodes are out of the tree, and have since got past every hazard slot in order.
    unsafe { team.store.free_retired(kind, keep) };
}

/// Whether another seat's slot names a node that `is_retired`.
#[inline(always)]
fn any_hazard<S: Shape>(
    team: Team<'_, S, Hazard, impl Member<S::Budget, Hazard>>,
    kind: Kind,
    is_retired: impl Fn(Link) -> bool,
) -> bool {
    // Pairs with `Guards::publish`: we see the slot, or its holder sees that the node is gone.
    fence(SeqCst);
    for seat in team.others() {
        for hazard in seat.guards().0.of(kind) {
            // Acquire: pairs with `Guards::hold`, and keeps the slots in order.
            if is_retired(hazard.load(Acquire)) {
                return true;
            }
        }
    }
    false
}

/// Swaps each retired node that one seat's slots name for the node in that slot's cell.
#[inline(always)]
fn hand_over(stock: Stock<'_>, hazards: &[AtomicLink], cells: &[AtomicLink]) {
    for (hazard, cell) in hazards.iter().zip(cells) {
        // The displaced node may be the one that the slot protects by now, so look again.
        // Acquire: as in `any_hazard`, whose fence serves here too.
        while let link = hazard.load(Acquire)
            && !link.is_nil()
            && let Some(place) = find(stock.retired(), link)
        {
            Probe::HandedOver.report();
            // AcqRel: a node's scan so far travels with it to whoever takes it out.
            let displaced = cell.swap(link, AcqRel);
            place.set(displaced);
            if displaced.is_nil() {
                place.set(stock.take_retired().unwrap_or(Link::NIL));
            }
        }
    }
}

#[inline]
fn find(retired: &[Cell<Link>], link: Link) -> Option<&Cell<Link>> {
    retired.iter().find(|place| place.get() == link)
}
