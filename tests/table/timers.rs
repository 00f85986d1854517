//! Timers give the answers of a sorted list, on any kind of clock.

use std::cmp::Ordering;
use std::fmt::Debug;

use downtree::Refusal;
use downtree::table::{StaticTimers, TimersHandle};

use crate::{THINNING, random};

/// Deadlines and names, in the order of firing. Its clock never wraps.
#[derive(Default)]
struct Model(Vec<(u64, u32)>);

impl Model {
    fn deadline(&self, name: u32) -> Option<u64> {
        self.0.iter().find(|timer| timer.1 == name).map(|timer| timer.0)
    }

    fn stop(&mut self, name: u32) -> Option<u64> {
        let deadline = self.deadline(name);
        self.0.retain(|timer| timer.1 != name);
        deadline
    }

    /// Returns whether it is the first.
    fn set(&mut self, name: u32, deadline: u64) -> bool {
        self.stop(name);
        self.0.push((deadline, name));
        self.0.sort_by_key(|timer| timer.0);
        self.0[0].1 == name
    }
}

/// Any of the handles makes each call. A deadline is up to 8 ticks of `tick` from now, so many are
/// equal. Returns the time at the end.
fn follow_the_model<D: Ord + Copy + Debug>(
    handles: &mut [TimersHandle<D, u32>],
    tick: u64,
    instant: fn(u64) -> D,
) -> u64 {
    let capacity = handles[0].capacity();
    let (mut rng, mut model, mut now, mut refusals) = (random(capacity), Model::default(), 0, 0);
    let shown = |timer: Option<&(u64, u32)>| timer.map(|&(at, name)| (instant(at), name));
    for _ in 0..(10_000 / THINNING).max(100 * capacity) {
        let timers = &mut handles[rng.usize(..handles.len())];
        let (name, at) = (rng.u32(..2 * capacity as u32 + 1), now + tick * rng.u64(..=8));
        let previous = model.deadline(name);
        match rng.u8(..10) {
            kind @ 0..6 => {
                let (outcome, stays) = match kind % 2 {
                    0 => (timers.set(name, instant(at)), false),
                    _ => (
                        timers.set_if_earlier(name, instant(at)),
                        previous.is_some_and(|it| it <= at),
                    ),
                };
                let expected = if previous.is_none() && model.0.len() == capacity {
                    refusals += 1;
                    Err((name, instant(at), Refusal::Full))
                } else {
                    Ok((previous.map(instant), !stays && model.set(name, at)))
                };
                let outcome = outcome.map(|armed| (armed.previous, armed.is_first));
                assert_eq!(
                    outcome.map_err(|error| (error.key, error.value, error.reason)),
                    expected
                );
            }
            6 => assert_eq!(timers.stop(&name), model.stop(name).map(instant)),
            7 => assert_eq!(timers.deadline(&name), previous.map(instant)),
            _ => {
                let due = model.0.first().copied().filter(|&(deadline, _)| deadline <= now);
                let again = rng.bool().then_some(at);
                let fired = timers.expire(&instant(now), |&deadline, &name| {
                    assert_eq!(Some((deadline, name)), shown(due.as_ref()));
                    again.map(instant)
                });
                assert_eq!(fired, shown(due.as_ref()));
                match (due, again) {
                    (Some((_, name)), Some(at)) => _ = model.set(name, at),
                    (Some((_, name)), None) => _ = model.stop(name),
                    (None, _) => now += tick,
                }
            }
        }
        assert_eq!((timers.peek(), timers.len()), (shown(model.0.first()), model.0.len()));
    }
    assert!(refusals > 0, "the table was never full");
    now
}

#[test]
fn random_calls_agree_with_a_sorted_list() {
    fn with<const CAPACITY: usize, const HANDLES: usize>() {
        let timers = StaticTimers::<u64, u32, CAPACITY, HANDLES>::new();
        follow_the_model(&mut [(); HANDLES].map(|()| timers.handle().unwrap()), 1, |ticks| ticks);
    }
    with::<0, 1>();
    with::<1, 1>();
    with::<8, 2>();
    with::<9, 255>();
    with::<31, 3>();
}

/// On a clock of 32 bits, which must wrap. Each step is a 32nd of its range.
fn across_wraps<D: Ord + Copy + Debug>(instant: fn(u64) -> D) {
    let timers = StaticTimers::<D, u32, 5, 1>::new();
    let end = follow_the_model(&mut [timers.handle().unwrap()], (1 << 27) + 1, instant);
    assert!(end >> 32 > 0, "the clock never wrapped");
}

/// A count of ticks that is ordered by a function of its own.
macro_rules! ordered {
    ($name:ident($ticks:ty), $compare:expr) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        struct $name($ticks);

        impl Ord for $name {
            fn cmp(&self, other: &Self) -> Ordering {
                let compare: fn($ticks, $ticks) -> Ordering = $compare;
                compare(self.0, other.0)
            }
        }

        impl PartialOrd for $name {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }
    };
}

#[test]
fn ticks_of_32_bits_work_across_the_wrap() {
    ordered!(Ticks(u32), |this, other| this.wrapping_sub(other).cast_signed().cmp(&0));
    across_wraps(|ticks| Ticks(ticks as u32));
}

#[test]
fn the_instants_of_fugit_work() {
    // These wrap, and are `Ord`.
    across_wraps(|ticks| fugit_03::TimerInstantU32::<1000>::from_ticks(ticks as u32));

    // Later versions have two kinds, and only those that never wrap are `Ord`.
    use fugit::{Instant, InstantOrd, kind};
    across_wraps(Instant::<u64, 1, 1000, kind::Monotonic>::from_ticks);
    ordered!(Wrapping(Instant<u32, 1, 1000, kind::Wrapping>), |this, other| {
        this.compare(other).expect("they are less than half the range apart")
    });
    across_wraps(|ticks| {
        Wrapping(Instant::<u32, 1, 1000, kind::Wrapping>::from_ticks(ticks as u32))
    });
}

#[test]
fn equal_deadlines_fire_in_the_order_in_which_they_were_set() {
    let timers = StaticTimers::<u64, u32, 8, 1>::new();
    let mut timers = timers.handle().unwrap();
    let firsts = [3, 1, 4, 2, 5].map(|name| timers.set(name, 10).unwrap().is_first);
    assert_eq!(firsts, [true, false, false, false, false]);
    // A restart goes to the back, as does a timer that is re-armed. One that stays does not move.
    timers.set(1, 10).unwrap();
    timers.set_if_earlier(4, 10).unwrap();
    assert_eq!(timers.expire(&10, |_, _| Some(10)), Some((10, 3)));
    let fired = std::iter::from_fn(|| timers.expire(&10, |_, _| None));
    assert!(fired.map(|(_, name)| name).eq([4, 2, 5, 1, 3]));
}

#[test]
fn a_periodic_timer_on_a_full_table_keeps_its_place() {
    let timers = StaticTimers::<u64, &str, 2, 2>::new();
    let (mut alarm, mut rival) = (timers.handle().unwrap(), timers.handle().unwrap());
    alarm.set("tick", 0).unwrap();
    alarm.set("far off", u64::MAX).unwrap();
    for now in 0..100 {
        let fired = alarm.expire(&now, |deadline, _| {
            assert_eq!(rival.set("rival", 0).unwrap_err().reason, Refusal::Full);
            Some(deadline + 1)
        });
        assert_eq!((fired, rival.deadline(&"tick")), (Some((now, "tick")), Some(now + 1)));
        assert!(rival.set("rival", 0).is_err());
    }
}
