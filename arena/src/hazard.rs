//! Reclamation by hazard slots.
//!
//! A scan frees the retired nodes that no slot names. One that a slot does name is handed over to
//! a cell beside that slot, and the scan carries on with the cell's previous node instead. So the
//! retired nodes are bounded by the slots, not by the slots times the seats. The idea is the
//! "pass the pointer" of Correia, Ramalhete and Felber.

use core::ptr;

use crate::limits::{HAZARD_SLOTS, HELPER_SLOT, MAX_RETIRED};
use crate::link::{AtomicLink, Link};
use crate::reclaim::{RETIRED_LIMIT, Reclaim, Sealed};
use crate::seat::{List, Seat, SeatState};
use crate::shape::{Shape, needs_drop};
use crate::sync::{AcqRel, Acquire, Relaxed, SeqCst, fence};

/// The default reclamation policy: each handle publishes the few nodes that it is reading.
///
/// A stalled handle holds back only those nodes, so the arena has a worst case and never runs out.
/// The price is a memory fence for each node that a search visits.
#[derive(Debug)]
#[non_exhaustive]
pub struct Hazard;

impl Sealed for Hazard {}

impl Reclaim for Hazard {
    const HAZARDS: bool = true;
    const HEADROOM: usize = 0;
    type Headroom<T> = [T; 0];

    #[inline(always)]
    fn enter<S: Shape>(_: &Seat<'_, S, Self>) {}

    #[inline(always)]
    fn leave<S: Shape>(seat: &Seat<'_, S, Self>) {
        // The reserve allows for slots that are never cleared, so only a destructor would notice.
        if needs_drop::<S>() {
            (0..HAZARD_SLOTS).for_each(|slot| seat.guards().hold(slot, Link::NIL));
        }
    }

    #[inline(never)]
    fn flush<S: Shape>(seat: &Seat<'_, S, Self>) {
        scan(seat);
        if needs_drop::<S>() {
            // Give what was handed over to us another chance in the next scan.
            let retired = &seat.local().retired;
            for cell in &seat.state.handed_over.0 {
                if retired.len() < RETIRED_LIMIT {
                    adopt(retired, cell);
                }
            }
        }
    }

    fn drain<S: Shape>(seat: &mut Seat<'_, S, Self>) {
        let retired = &seat.local().retired;
        for cell in seat.arena.seats.iter().flat_map(|other| &other.handed_over.0) {
            if retired.len() == MAX_RETIRED {
                scan(seat);
            }
            adopt(retired, cell);
        }
        scan(seat);
    }
}

/// Moves the node in a hand-over cell, if any, to a retired list.
fn adopt(retired: &List<MAX_RETIRED>, cell: &AtomicLink) {
    if !cell.load(Relaxed).is_nil() {
        // Acquire: pairs with the swap in `hand_over`.
        let link = cell.swap(Link::NIL, Acquire);
        if !link.is_nil() {
            retired.push(link);
        }
    }
}

/// Empties the seat's retired list. The seat is using no node.
fn scan<S: Shape>(seat: &Seat<'_, S, Hazard>) {
    let retired = &seat.local().retired;
    hand_over(retired, seat.arena.seats, seat.state);
    while let Some(link) = retired.pop() {
        // SAFETY: the node is out of the tree, and has since got past every hazard slot in order.
        unsafe { seat.free(link) };
    }
}

/// Takes out of `retired` the nodes that other seats than `own` protect.
fn hand_over(retired: &List<MAX_RETIRED>, seats: &[SeatState], own: &SeatState) {
    // One bit for each retired node, which spares most slots a search of the list.
    let bit = |link: Link| 1_usize.wrapping_shl(link.0.wrapping_mul(0x9e37_79b1) >> 26);
    let mut suspects = retired.as_slice().iter().fold(0, |bits, link| bits | bit(link.get()));
    // A helper takes its protection over from an owner, so all owners' slots are read first.
    for slots in [0..HELPER_SLOT, HELPER_SLOT..HAZARD_SLOTS] {
        // Pairs with `Guards::publish`: we see the slot, or its holder sees that the node is gone
        // (or, if it is a helper, that the SCX is over).
        fence(SeqCst);
        for seat in seats.iter().filter(|&seat| !ptr::eq(seat, own) && seat.is_taken()) {
            let cells = &seat.handed_over.0[slots.clone()];
            for (hazard, cell) in seat.hazards[slots.clone()].iter().zip(cells) {
                // The displaced node may be the one that the slot protects by now, so look again.
                // Acquire: pairs with `Guards::hold`.
                while let link = hazard.load(Acquire)
                    && suspects & bit(link) != 0
                    && let Some(place) = retired.as_slice().iter().find(|at| at.get() == link)
                {
                    #[cfg(downtree_hook)]
                    crate::Probe::HandedOver.report_if(true);
                    // AcqRel: a node's scan so far travels with it to whoever takes it out.
                    let displaced = cell.swap(link, AcqRel);
                    suspects |= bit(displaced);
                    place.set(displaced);
                    if displaced.is_nil() {
                        place.set(retired.pop().unwrap_or(Link::NIL));
                    }
                }
            }
        }
    }
}
