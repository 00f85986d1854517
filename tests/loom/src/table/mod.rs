//! Races between the handles of a table, through its public methods.
//!
//! The outcomes must be exactly those of making the calls one at a time on a `Vec`, in every order
//! that keeps each handle's own.

mod map;
mod timers;
mod wakers;

use std::array;

use crate::explore::{explore, race};
use crate::tracked::Tracked;

/// Keys and values, or deadlines and names, in the table's order.
type Entries = Vec<(u8, u8)>;
/// What a call returned, or why it changed nothing.
type Reply = Result<Entries, &'static str>;

/// Every table here has room for this many entries.
const CAPACITY: usize = 3;

/// A call on one type of table.
trait Call: Copy + Send + Sync + 'static {
    type Table<const HANDLES: usize>: Default;
    type Handle<'t>;

    /// Removes the first entry.
    const POP: Self;

    /// Adds an entry that is all `number`.
    fn add(number: u8) -> Self;
    fn handle<const HANDLES: usize>(table: &Self::Table<HANDLES>) -> Self::Handle<'_>;
    fn run(self, handle: &mut Self::Handle<'_>) -> Reply;
    fn specify(self, entries: &mut Entries) -> Reply;
}

fn numbers((first, second): (Tracked, Tracked)) -> (u8, u8) {
    (first.get(), second.get())
}

/// Each handle's replies, and what is left in the table.
type Outcome<const N: usize> = ([Vec<Reply>; N], Entries);

/// The outcomes of every way to go on from `so_far`, one call at a time.
fn in_turn<C: Call, const N: usize>(scripts: [&[C]; N], so_far: Outcome<N>) -> Vec<Outcome<N>> {
    let step = |handle: usize| {
        let (mut replies, mut entries) = so_far.clone();
        let call = scripts[handle].get(replies[handle].len())?;
        replies[handle].push(call.specify(&mut entries));
        Some(in_turn(scripts, (replies, entries)))
    };
    let outcomes = Vec::from_iter((0..N).filter_map(step).flatten());
    if outcomes.is_empty() { vec![so_far] } else { outcomes }
}

/// Races a handle for each script, on a table that starts with an entry for each number in `start`.
fn check<C: Call, const N: usize>(
    preemptions: usize,
    start: &'static [u8],
    scripts: [&'static [C]; N],
) {
    let entries = Vec::from_iter(start.iter().map(|&number| (number, number)));
    explore(preemptions, in_turn(scripts, (array::from_fn(|_| Vec::new()), entries)), move || {
        let table = C::Table::<N>::default();
        let mut parties = scripts.map(|script| (C::handle(&table), script, Vec::new()));
        start.iter().for_each(|&number| _ = C::add(number).run(&mut parties[0].0).unwrap());
        let mut work = parties.each_mut().map(|(handle, script, replies)| {
            || replies.extend(script.iter().map(|call| call.run(handle)))
        });
        race(work.each_mut().map(|work| work as _));
        let replies = parties.map(|(_, _, replies)| replies);
        (replies, fill_and_drain::<C, N>(&table))
    });
}

/// Returns what a table holds. It must have dropped all else, and have its whole capacity.
fn fill_and_drain<C: Call, const N: usize>(table: &C::Table<N>) -> Entries {
    let alive = Tracked::alive();
    let mut handles: [_; N] = array::from_fn(|_| C::handle(table));
    let mut fill = |nth: usize| C::add(100 + nth as u8).run(&mut handles[nth % N]).is_ok();
    let added = (0..=CAPACITY).take_while(|&nth| fill(nth)).count();
    let mut entries =
        Vec::from_iter((0..CAPACITY).flat_map(|nth| C::POP.run(&mut handles[nth % N]).unwrap()));
    let filling = entries.split_off(CAPACITY - added);
    assert!(filling.into_iter().eq((100..).map(|number| (number, number)).take(added)));
    assert_eq!(alive, 2 * entries.len(), "a removed entry has outlasted every handle");
    entries
}

/// Makes a test of each race: its preemptions, the table's first entries and each handle's calls.
macro_rules! races {
    ($($name:ident: $preemptions:literal, $start:tt, $($script:tt)against+;)*) => {$(
        #[test]
        fn $name() {
            super::check($preemptions, &$start, [$(&$script),+]);
        }
    )*};
}

use races;
