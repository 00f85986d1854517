//! Keys whose `Ord` is a total order only among some of them: what the guide says works, and not.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use downtree::map::StaticMap;
use downtree::{Tree, avl::Avl, btree::BTree, chromatic::Chromatic};

use crate::support::*;

macro_rules! ordered_by {
    ($key:ty, $compare:expr) => {
        impl Ord for $key {
            fn cmp(&self, other: &Self) -> Ordering {
                $compare(self, other)
            }
        }

        impl PartialOrd for $key {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }
    };
}

/// A deadline on a 16-bit clock that wraps, and an id.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Timer(u16, u8);

ordered_by!(Timer, |a: &Timer, b: &Timer| {
    a.0.wrapping_sub(b.0).cast_signed().cmp(&0).then(a.1.cmp(&b.1))
});

#[test]
fn wrapping_ticks_are_keys_while_all_lie_within_half_the_clock() {
    fn check<T: Tree>() {
        const LONGEST: u64 = 30_000;
        const STEP: u64 = 200;
        let map = StaticMap::<Timer, u64, 200, 1, T>::new();
        let (mut timers, mut model, mut random) =
            (map.handle().unwrap(), BTreeMap::new(), random(0));
        let key = |(deadline, id): (u64, u8)| Timer(deadline as u16, id);
        let mut now = 0;
        while now < 50 << 16 {
            // Bursts and lulls, so that the tree grows and empties.
            let arrivals = if now >> 16 & 3 == 3 { 0 } else { random.usize(..5) };
            for _ in 0..arrivals.min(200 - model.len()) {
                let timer = (now + random.u64(..LONGEST), random.u8(..2));
                assert_eq!(timers.insert(key(timer), now), Ok(model.insert(timer, now)));
            }
            let near = (now + random.u64(..LONGEST), 0);
            let next = model.range(near..).next().map(|(&timer, &value)| (timer, value));
            assert_eq!(timers.ceiling(&key(near)), next.map(|(timer, value)| (key(timer), value)));
            if let Some((timer, _)) = next.filter(|_| random.bool()) {
                assert_eq!(timers.remove(&key(timer)), model.remove(&timer));
            }

            now += random.u64(..STEP);
            let limit = (now, u8::MAX);
            while let Some(due) = timers.pop_first_if(|timer, _| *timer <= key(limit)) {
                assert_eq!(Some(due), model.pop_first().map(|(timer, value)| (key(timer), value)));
            }
            assert_eq!(model.range(..=limit).next(), None);
            if random.u8(..50) == 0 {
                assert!(timers.iter().eq(model.iter().map(|(&timer, &value)| (key(timer), value))));
                timers.check().unwrap();
            }
        }
    }
    check::<Chromatic>();
    check::<Avl>();
    check::<BTree<4>>();
    check::<OneLeaf>();
}

/// The addresses from the first up to the second. Spans that overlap are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Span(u32, u32);

ordered_by!(Span, |a: &Span, b: &Span| (b.1 <= a.0).cmp(&(a.1 <= b.0)));

/// If this fails because the map finds the span, the guide's warning can go.
#[test]
fn spans_that_are_equal_when_they_overlap_can_be_missed_where_starts_and_floor_are_right() {
    let spans = StaticMap::<Span, (), 4, 1, Chromatic>::new();
    let starts = StaticMap::<u32, u32, 4, 1, Chromatic>::new();
    let (mut spans, mut starts) = (spans.handle().unwrap(), starts.handle().unwrap());
    // No two spans in the map ever overlap, but the last overlaps one that has left.
    for span in [Span(0, 10), Span(20, 30), Span(40, 50)] {
        assert_eq!((spans.insert(span, ()), starts.insert(span.0, span.1)), (Ok(None), Ok(None)));
    }
    assert_eq!((spans.remove(&Span(20, 30)), starts.remove(&20)), (Some(()), Some(30)));
    assert_eq!((spans.insert(Span(15, 25), ()), starts.insert(15, 25)), (Ok(None), Ok(None)));

    assert!(spans.iter().any(|(span, ())| span == Span(15, 25)));
    assert_eq!(spans.get(&Span(16, 17)), None);
    assert_eq!(starts.floor(&16), Some((15, 25)));
}
