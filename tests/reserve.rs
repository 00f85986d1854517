//! The reserve is enough in its worst case, and not much more than enough.
//!
//! Bare seats with each tree's own budget are driven there, one kind of node at a time. The tests
//! follow the budgets, so `--cfg downtree_narrow` checks a chip's. `--nocapture` prints the figures.

use std::any::type_name;
use std::collections::VecDeque;
use std::iter;
use std::mem::MaybeUninit;

use downtree::{Hazard, Tree, btree::BTree, chromatic::Chromatic, flat::Flat, map::Map};
use downtree_arena::{Arena, Budget, BudgetOf, Kind, Link, NodeCounts, PlanFor, Ration};
use downtree_arena::{Region, Seat, Shape};

/// An attempt began with fewer slots than it may build.
#[derive(Debug)]
struct Starved;

/// The seats of an arena, and the nodes of one kind that are in its tree, oldest first.
struct Table<'m, S: Shape> {
    arena: Arena<'m, S, Hazard>,
    seats: Vec<Seat<'m, S, Hazard>>,
    kind: Kind,
    ration: Ration,
    tree: VecDeque<Link>,
    largest: usize,
}

impl<S: Shape> Table<'_, S> {
    /// Makes an attempt that builds all that it may, and gives up.
    fn rehearse(&mut self, seat: usize) -> Result<(), Starved> {
        let seat = self.seats[seat].pin();
        // SAFETY: the seat has just been pinned, and the attempt is dropped first.
        let _attempt = unsafe { seat.attempt() };
        // SAFETY: the drafts are not used.
        let mut builds = (0..self.ration.builds).map(|_| unsafe { seat.draft(self.kind, 0) });
        builds.all(|draft| draft.is_some()).then_some(()).ok_or(Starved)
    }

    /// Builds a node, and swaps it for the tree's `removed` oldest ones.
    fn update(&mut self, seat: usize, removed: usize) -> Result<(), Starved> {
        self.rehearse(seat)?;
        let seat = self.seats[seat].pin();
        // SAFETY: as in `rehearse`.
        let _attempt = unsafe { seat.attempt() };
        // SAFETY: only the draft's link is kept.
        let new = unsafe { seat.draft(self.kind, 0) }.ok_or(Starved)?.link();
        assert!(removed <= 1 + self.ration.sheds && seat.can_retire(self.kind, removed));
        let old = self.tree.drain(..removed);
        // SAFETY: the nodes leave our tree, the draft joins it, and there is room.
        unsafe { seat.exchange(self.kind, |retiring| old.for_each(|link| retiring.push(link))) };
        self.tree.push_back(new);
        Ok(())
    }

    fn grow(&mut self, seat: usize) -> Result<(), Starved> {
        (self.tree.len()..self.largest).try_for_each(|_| self.update(seat, 0))
    }

    /// Replaces nodes one by one, for long enough that the seat scans twice.
    fn churn(&mut self, seat: usize) -> Result<(), Starved> {
        (0..=2 * self.ration.at_most()).try_for_each(|_| self.update(seat, 1))
    }

    /// Gets a node into the hand-over cell of each of a seat's hazard slots.
    fn fill_cells(&mut self, seat: usize) -> Result<(), Starved> {
        (0..self.ration.protects).try_for_each(|slot| {
            self.seats[seat].guards().publish(self.kind, slot, self.tree[0]);
            self.churn((seat + 1) % self.seats.len())
        })
    }

    /// Has a seat shrink the tree until it holds the most that it can.
    fn hoard(&mut self, seat: usize) -> Result<(), Starved> {
        for _ in 0..self.largest {
            self.rehearse(seat)?;
            if self.held(seat) == self.ration.at_start() {
                return self.update(seat, 1 + self.ration.sheds);
            }
            self.update(seat, 2)?;
        }
        panic!("a seat cannot be brought to hold its ration");
    }

    /// A seat's free slots and retired nodes.
    fn held(&self, seat: usize) -> usize {
        let room = (1..).take_while(|&count| self.seats[seat].can_retire(self.kind, count));
        self.ration.at_most() - room.count()
    }

    /// All the slots, and those in the pool.
    fn census(&self) -> [usize; 2] {
        let census = self.arena.census();
        let of_kind = |NodeCounts { inner, leaves }| [leaves, inner][self.kind as usize];
        [census.slots, census.in_pools].map(of_kind)
    }

    /// Reaches the worst case for seat 0, which then works on. Returns the slots left in the pool.
    fn drive(&mut self) -> Result<usize, Starved> {
        let (all, others) = (0..self.seats.len(), 1..self.seats.len());
        self.grow(0)?;
        all.clone().try_for_each(|seat| self.fill_cells(seat))?;
        others.clone().try_for_each(|seat| self.hoard(seat).and_then(|()| self.grow(0)))?;
        self.churn(0)?;
        self.rehearse(0)?;

        let [slots, in_pool] = self.census();
        let held: usize = all.clone().map(|seat| self.held(seat)).sum();
        let in_cells = slots - in_pool - held - self.tree.len();
        assert_eq!(self.tree.len(), self.largest);
        assert_eq!(in_cells, all.len() * self.ration.protects, "a cell is empty");
        others.for_each(|seat| assert_eq!(self.held(seat), self.ration.at_most()));
        Ok(in_pool)
    }
}

/// Drives an arena that has `missing` slots too few for a tree of `largest` nodes.
fn worst_case<S: Shape>(
    kind: Kind,
    handles: usize,
    largest: usize,
    missing: usize,
) -> Result<usize, Starved> {
    let nodes = largest - missing;
    let plan = || PlanFor::<S, Hazard>::new(NodeCounts { inner: nodes, leaves: nodes }, 0, handles);
    let layout = PlanFor::layout(plan()).unwrap();
    let mut bytes = vec![MaybeUninit::uninit(); layout.size() + layout.align()];
    let region =
        Region::new(&mut downtree_arena::Source::Buffer(&mut bytes), plan().unwrap()).unwrap();
    let (arena, ration) = (region.arena(), BudgetOf::<S>::of(kind));
    let seats = iter::from_fn(|| Seat::take(arena).ok()).collect();
    Table { arena, seats, kind, ration, tree: VecDeque::new(), largest }.drive()
}

fn assert_tight<T: Tree>(kind: Kind, largest: usize) {
    let ration = BudgetOf::<T::Shape<u32, u32>>::of(kind);
    for handles in 2..=4 {
        let without = |missing| worst_case::<T::Shape<u32, u32>>(kind, handles, largest, missing);
        let (name, reserve) = (type_name::<T>(), ration.reserve(handles));
        let in_pool = without(0).expect("the reserve is too small");
        let spare = (1..=largest).take_while(|&missing| without(missing).is_ok()).count();
        println!(
            "{name}, {kind:?}, {handles} handles: reserve {reserve}, {in_pool} left in the pool, \
             {spare} to spare"
        );
        // A seat that finds the pool empty does without its second batch.
        assert!(spare <= ration.batch && spare < (reserve / 4).max(1), "the reserve is loose");
    }
}

#[test]
fn the_reserve_of_a_flat_map_is_enough_and_has_no_slot_to_spare() {
    assert_tight::<Flat<16>>(Kind::Leaf, 1);
}

#[test]
fn the_reserve_of_a_binary_tree_is_enough_and_has_under_a_quarter_to_spare() {
    Kind::ALL.into_iter().for_each(|kind| assert_tight::<Chromatic>(kind, 200));
}

#[test]
fn the_reserve_of_a_btree_is_enough_and_has_under_a_quarter_to_spare() {
    Kind::ALL.into_iter().for_each(|kind| assert_tight::<BTree<8>>(kind, 200));
}

/// The same worst case through the map's own calls, which also covers its count of the tree.
#[test]
fn a_flat_map_updates_with_a_leaf_in_every_handle_and_every_cell() {
    type Small<'m> = Map<'m, u32, u32, Flat<16>>;
    for count in 2..=4 {
        let layout = Small::layout(16, count).unwrap();
        let mut bytes = vec![MaybeUninit::uninit(); layout.size() + layout.align()];
        let map = Small::new_in(&mut bytes, 16, count).unwrap();
        let mut handles: Vec<_> = iter::from_fn(|| map.handle().ok()).collect();
        handles[0].insert(0, 0).unwrap();
        for reader in (0..count).cycle().take(2 * count) {
            // Without destructors the leaf stays in the reader's slot, and so goes to its cell.
            assert_eq!(handles[reader].get(&0), Some(0));
            (0..2)
                .for_each(|_| assert_eq!(handles[(reader + 1) % count].insert(0, 0), Ok(Some(0))));
        }
        assert_eq!(handles[0].check().unwrap().len, 1);
    }
}
