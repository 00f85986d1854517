//! All contexts claim ranges of cells with `insert_if`, and no two may ever hold the same cell.

use core::mem::MaybeUninit;
use core::ops::Range;

use downtree::map::Map;
use downtree::{Hazard, InsertIfError, Tree};
use portable_atomic::{AtomicU8, AtomicU32, Ordering::SeqCst};

use crate::contest::{self, Terms, Turn};
use crate::{Board, CAPACITY, Handle};

/// Enough that the map is full before all are claimed.
const CELLS: u32 = 4 * CAPACITY as u32;
/// The longest range.
const LONGEST: u32 = 4;
/// Few clashes are across two leaves, so it takes many.
const TERMS: Terms = Terms { tide: 192, clashes: 100 };
/// How long a condition that holds waits for a rival, in looks at the focus.
const LOOKS: u32 = 200;
const FREE: u8 = u8::MAX;

/// The map leads from each range's start to its end.
struct Cells {
    /// Each cell's context. It is set after the claim, and cleared before the release.
    holders: [AtomicU8; CELLS as usize],
    /// The start of the last range to be claimed or released. Claims aim beside it, as a released
    /// start is often still the border between two leaves.
    focus: AtomicU32,
}

/// Not inlined, so that small stacks hold one test at a time.
#[inline(never)]
pub fn test<T: Tree>(board: &Board, name: &str, memory: &mut [MaybeUninit<u8>]) {
    let cells = Cells { holders: [const { AtomicU8::new(FREE) }; _], focus: AtomicU32::new(0) };
    let map = Map::<u32, u32, T>::new_in(memory, CAPACITY, board.contexts())
        .expect("the board should lend enough memory");
    let handle = || map.handle().expect("there is a handle for every context");
    let tally = contest::run(board, TERMS, &|turn| {
        let mut map = handle();
        for _ in 0..turn.length() {
            if turn.adds() { cells.claim(turn, &mut map) } else { cells.release(turn, &mut map) }
        }
    });

    let mut map = handle();
    map.check().expect("the structure is sound");
    let held = (0..CELLS).filter(|&cell| cells.holder(cell).load(SeqCst) != FREE);
    assert!(map.range(0..).flat_map(|(start, end)| start..end).eq(held), "a range is wrong");
    report::pass(format_args!("{name}: claimed_ranges_never_overlap ({tally})"));
}

impl Cells {
    fn claim<T: Tree>(&self, turn: &mut Turn, map: &mut Handle<T, Hazard>) {
        let start = match turn.rng.u8(..4) > 0 {
            true => self.focus.load(SeqCst) + CELLS + turn.rng.u32(..=4) - 2,
            false => turn.rng.u32(..),
        } % CELLS;
        self.focus.store(start, SeqCst);
        let end = CELLS.min(start + turn.rng.u32(1..=LONGEST));
        let (mut has_fitted, mut fits) = (false, false);
        let claimed = turn.call(|| {
            map.insert_if(start, end, |before, after| {
                fits = before.is_none_or(|(_, &its_end)| its_end <= start)
                    && after.is_none_or(|(&its_start, _)| end <= its_start);
                has_fitted |= fits;
                if fits {
                    (0..LOOKS).find(|_| self.focus.load(SeqCst) != start);
                }
                fits
            })
        });
        match claimed {
            Ok(()) => self.hand_over(start..end, FREE, turn.context.index() as u8),
            // It is a clash if the neighbours changed after the condition had held.
            Err(InsertIfError::Declined { .. }) if !fits => {
                turn.tally.clashed.add(has_fitted.into());
            }
            Err(InsertIfError::Present { .. }) => {}
            Err(InsertIfError::Refused(_)) if fits => _ = turn.tally.full.add(1),
            Err(error) => panic!("claiming {start}..{end} gave: {error}"),
        }
    }

    /// Gives up one of the context's own ranges, if it has any.
    fn release<T: Tree>(&self, turn: &mut Turn, map: &mut Handle<T, Hazard>) {
        let (own, from) = (turn.context.index() as u8, turn.rng.u32(..CELLS));
        let mut cells = (from..CELLS).chain(0..from);
        if let Some(cell) = cells.find(|&cell| self.holder(cell).load(SeqCst) == own) {
            let (start, end) = map.floor(&cell).expect("a claimed range is in the map");
            self.focus.store(start, SeqCst);
            self.hand_over(start..end, own, FREE);
            assert_eq!(turn.call(|| map.remove(&start)), Some(end));
        }
    }

    fn hand_over(&self, cells: Range<u32>, from: u8, to: u8) {
        for cell in cells {
            assert_eq!(self.holder(cell).swap(to, SeqCst), from, "two ranges have cell {cell}");
        }
    }

    fn holder(&self, cell: u32) -> &AtomicU8 {
        &self.holders[cell as usize]
    }
}
