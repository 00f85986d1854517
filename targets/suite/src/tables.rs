//! All contexts race on each of the tables, which are so small that they are often full.

use core::ptr;
use core::task::{RawWaker, RawWakerVTable, Waker};

use downtree::table::{Conflict, StaticMap, StaticTimers, StaticWakers};
use portable_atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};

use crate::Board;
use crate::contest::{self, Terms, Turn};
use crate::stage::MAX_CONTEXTS;
use crate::tally::{CLASHES, Tally};

const ROOM: usize = 12;
/// There are more keys and names than there is room for.
const KEYS: u32 = 20;
const TERMS: Terms = Terms { tide: 32, clashes: CLASHES };

/// Has every context make `call` many times a turn, since interrupts seldom land in so short a one.
fn contest(board: &Board, terms: Terms, call: &(dyn Fn(&mut Turn) + Sync)) -> Tally {
    contest::run(board, terms, &|turn| (0..4 * turn.length()).for_each(|_| call(turn)))
}

/// Amounts come, go, move and are split, and their sum is kept apart.
#[inline(never)]
pub fn test_map(board: &Board) {
    let (table, sum) = (StaticMap::<u32, u32, ROOM, MAX_CONTEXTS>::new(), AtomicU32::new(0));
    let handle = || table.handle().expect("there is a handle for every context");
    let tally = contest(board, TERMS, &|turn| {
        let (mut map, [key, other, amount]) = (handle(), [(); 3].map(|()| turn.rng.u32(..KEYS)));
        if !turn.adds() {
            sum.fetch_sub(turn.call(|| map.remove(&key)).unwrap_or(0), SeqCst);
        } else if let Some(old) = map.get(&key) {
            let halves = [(key, old / 2), (other, old - old / 2)];
            match turn.call(|| map.replace(&[(key, old)], halves)).map_err(|error| error.reason) {
                Err(Conflict::Absent(_) | Conflict::Mismatch(_)) => _ = turn.tally.clashed.add(1),
                Err(Conflict::Full) => _ = turn.tally.full.add(1),
                _ => {}
            }
        } else if let Ok(old) = turn.call(|| map.insert(key, amount)) {
            sum.fetch_add(amount.wrapping_sub(old.unwrap_or(0)), SeqCst);
        }
    });
    let mut map = handle();
    assert_eq!(map.iter().map(|(_, amount)| amount).sum::<u32>(), sum.load(SeqCst));
    map.clear();
    assert_eq!((0..KEYS).take_while(|&key| map.insert(key, 0).is_ok()).count(), ROOM);
    report::pass(format_args!("table: amounts_add_up_and_no_room_is_lost ({tally})"));
}

/// Odd names are periodic. Each context also keeps restarting a watchdog, which is never due.
#[inline(never)]
pub fn test_timers(board: &Board) {
    let (table, running) = (StaticTimers::<u32, u32, ROOM, MAX_CONTEXTS>::new(), AtomicU32::new(0));
    let handle = || table.handle().expect("there is a handle for every context");
    for context in 0..board.contexts() as u32 {
        handle().set(KEYS + context, u32::MAX).expect("there is room");
    }
    let tally = contest(board, TERMS, &|turn| {
        let (mut timers, [name, at]) = (handle(), [(); 2].map(|()| turn.rng.u32(..KEYS)));
        let watchdog = KEYS + turn.context.index() as u32;
        let before = timers.deadline(&watchdog);
        let fed = turn.call(|| timers.set(watchdog, KEYS + at)).expect("a restart needs no room");
        assert!(before.is_some() && fed.previous == before, "a watchdog has changed");
        if turn.adds() {
            match turn.call(|| timers.set(name, at)) {
                Ok(armed) => running.fetch_add(armed.previous.is_none().into(), SeqCst),
                Err(_) => turn.tally.full.add(1),
            };
        } else {
            running.fetch_sub(turn.call(|| timers.stop(&name)).is_some().into(), SeqCst);
        }
        let mut asked = 0;
        let fired = turn.call(|| {
            timers.expire(&at, |_, name| {
                asked += 1;
                (name % 2 == 1).then_some(KEYS - 1)
            })
        });
        assert!(fired.is_none_or(|(deadline, _)| deadline <= at), "a timer has fired early");
        running.fetch_sub(fired.is_some_and(|(_, name)| name % 2 == 0).into(), SeqCst);
        turn.tally.clashed.add((asked > 1).into());
    });
    assert_eq!(table.len(), board.contexts() + running.load(SeqCst) as usize);
    report::pass(format_args!("timers: each_start_ends_once_and_no_restart_is_refused ({tally})"));
}

/// A task asks only once until it is woken, so a wake-up that is lost stays lost.
#[inline(never)]
pub fn test_wakers(board: &Board) {
    let is_asleep = [const { AtomicBool::new(false) }; KEYS as usize];
    let queue = StaticWakers::<ROOM, MAX_CONTEXTS>::new();
    let tally = contest(board, Terms { clashes: 0, ..TERMS }, &|turn| {
        let (task, at) = (&is_asleep[turn.rng.usize(..is_asleep.len())], turn.rng.u64(..8));
        if !turn.adds() {
            assert!(turn.call(|| queue.next_expiration(at)) > at);
        } else if !task.swap(true, SeqCst) {
            // SAFETY: the flags outlive the queue, and the functions keep a waker's contract.
            let waker = unsafe { Waker::new(ptr::from_ref(task).cast(), &FLAG) };
            turn.call(|| queue.schedule_wake(at, &waker));
            turn.tally.full.add((queue.len() == ROOM && !task.load(SeqCst)).into());
        }
    });
    assert_eq!(queue.next_expiration(8), u64::MAX);
    assert!(is_asleep.iter().all(|task| !task.load(SeqCst)), "a wake-up was lost");
    report::pass(format_args!("wakers: no_wake_up_is_lost ({tally})"));
}

/// Wakers that clear the flag which they point to.
static FLAG: RawWakerVTable =
    RawWakerVTable::new(|it| RawWaker::new(it, &FLAG), clear, clear, drop);

unsafe fn clear(flag: *const ()) {
    // SAFETY: it is the data of one of those wakers.
    unsafe { &*flag.cast::<AtomicBool>() }.store(false, SeqCst);
}
