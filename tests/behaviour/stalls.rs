//! What a handle that is stalled inside an operation does to the others, under each policy.
//!
//! A closure of `get_with` stands in for the stall.

use std::collections::BTreeMap;

use downtree::{Hazard, Policy, Quiescence, Tree};
use downtree::{avl::Avl, btree::BTree, chromatic::Chromatic};

use crate::support::*;

const CAPACITY: usize = 50;

fn trees<P: Policy>() -> impl Iterator<Item = Kind<u64, u64>> {
    let kinds = [Kind::of::<Chromatic, P>(), Kind::of::<Avl, P>(), Kind::of::<BTree, P>()];
    kinds.into_iter().chain([Kind::of::<OneLeaf, P>()]).map(Kind::announced)
}

/// Runs `work` with one handle while another is stalled, on a map that holds key 0.
fn beside_a_stall(map: &dyn AnyMap<u64, u64>, mut work: impl FnMut(&mut dyn AnyHandle<u64, u64>)) {
    let (mut stalled, mut worker) = (map.handle(), map.handle());
    worker.insert(0, 0).unwrap();
    stalled.get_with(&0, &mut |_| work(&mut *worker)).unwrap();
}

/// Makes random operations, of which each must agree with the model or else stall and change
/// nothing. Returns the verbs that stalled.
fn churn(map: &mut dyn AnyHandle<u64, u64>) -> Vec<Verb> {
    let (mut model, mut random, mut stalls) =
        (BTreeMap::from_iter(map.iter()), random(0), Vec::new());
    for _ in 0..2000 {
        let verbs = [Verb::Insert, *random.choice(Verb::GENTLE).unwrap()];
        let op = Op::random(random.choice(verbs).unwrap(), &mut random, 80, |number| number);
        match op.apply(map) {
            Reply::Stalled => stalls.push(op.verb),
            reply => assert_eq!(reply, op.apply_to_model(&mut model, CAPACITY), "{op:?}"),
        }
    }
    assert_eq!(map.check().unwrap().len, model.len());
    assert!(map.iter().eq(model));
    stalls
}

#[test]
fn under_hazard_slots_a_stalled_handle_holds_up_nothing() {
    each(trees::<Hazard>(), CAPACITY, 2, |map| {
        beside_a_stall(map, |worker| {
            assert_eq!(churn(worker), []);
            assert_fills_exactly(worker, |number| number);
        });
    });
}

#[test]
fn under_quiescence_updates_stall_lose_nothing_and_then_work_again() {
    use Verb::*;
    each(trees::<Quiescence>(), CAPACITY, 2, |map| {
        beside_a_stall(map, |worker| {
            let stalls = churn(worker);
            for verb in
                [Insert, InsertIfAbsent, Update, CompareExchange, Remove, PopFirst, PopLastIf]
            {
                let needs_room = verb == InsertIfAbsent && worker.len() == CAPACITY;
                assert!(stalls.contains(&verb) || needs_room, "{verb:?} never stalled");
            }
            let len = worker.len();
            assert!(worker.clear().is_err() && worker.len() == len);
        });
        assert_eq!(churn(&mut *map.handle()), []);
        assert_fills_exactly(&mut *map.handle(), |number| number);
    });
}

#[test]
fn under_quiescence_a_stalled_update_hands_back_its_arguments() {
    each(trees::<Quiescence>(), CAPACITY, 2, |map| {
        beside_a_stall(map, |worker| {
            while worker.insert(0, 0).is_ok() {}
            let error = worker.insert(1, 2).unwrap_err();
            assert_eq!((error.key, error.value, error.reason), (1, 2, downtree::Refusal::Stalled));
            let error = worker.compare_exchange(&0, &0, 3).unwrap_err();
            assert_eq!(error, downtree::ExchangeError::Stalled { new: 3 });
        });
    });
}

#[test]
fn under_quiescence_a_stalled_fill_says_how_far_it_came() {
    let entries = Vec::from_iter((1..CAPACITY as u64).map(|key| (key, key)));
    each(trees::<Quiescence>(), CAPACITY, 2, |map| {
        beside_a_stall(map, |worker| {
            let mut slices = (0..entries.len()).step_by(4).map(|len| &entries[..len]).cycle();
            let (error, len) = loop {
                let len = worker.len();
                if let Err(error) = worker.try_extend_from_slice(slices.next().unwrap()) {
                    break (error, len);
                }
            };
            assert_eq!(error.reason, downtree::Refusal::Stalled);
            assert_eq!(worker.check().unwrap().len, len.max(1 + error.inserted));
        });
        assert_fills_exactly(&mut *map.handle(), |number| number);
    });
}

#[test]
fn under_quiescence_idle_handles_hold_up_nothing() {
    each(trees::<Quiescence>(), CAPACITY, 4, |map| {
        let mut handles = [(); 4].map(|()| map.handle());
        handles.iter_mut().for_each(|handle| assert_eq!(churn(&mut **handle), []));
    });
}

#[test]
fn headroom_buys_that_many_more_updates_during_a_stall() {
    fn overwrites<T: Tree, const HEADROOM: usize>() -> usize {
        let map = downtree::map::StaticMap::<u8, (), 1, 2, T, Quiescence<HEADROOM>>::new();
        let (mut stalled, mut worker) = (map.handle().unwrap(), map.handle().unwrap());
        worker.insert(0, ()).unwrap();
        stalled
            .get_with(&0, |()| (0..).take_while(|_| worker.insert(0, ()).is_ok()).count())
            .unwrap()
    }
    assert_eq!(overwrites::<Chromatic, 500>() - overwrites::<Chromatic, 0>(), 500);
}
