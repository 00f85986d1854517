//! Maps in the caller's memory.

use downtree::{SizeError, Tree, chromatic::Chromatic, map::Map};

use crate::support::*;

fn assert_takes_any_buffer_with_room<T: Tree>() {
    type Small<'m, T> = Map<'m, u64, u64, T>;
    let layout = Small::<T>::layout(10, 2).unwrap();
    let mut bytes = dirty_bytes(layout.size() + 3 * layout.align());
    for offset in 0..layout.align() {
        let bytes = misaligned(&mut bytes, layout.align(), offset);
        let needed = layout.size() + (layout.align() - offset) % layout.align();
        for short in [0, 1, needed - 1] {
            let error = Small::<T>::new_in(&mut bytes[..short], 10, 2).unwrap_err();
            assert_eq!(error, SizeError::ShortBuffer { needed });
            assert!(error.to_string().contains(&needed.to_string()));
        }
        // The buffer is dirty from the map before.
        let map = Small::<T>::new_in(&mut bytes[..needed], 10, 2).unwrap();
        assert!(map.is_empty());
        assert_fills_exactly(&mut map.handle().unwrap(), |number| number);
    }
}

#[test]
fn a_buffer_is_aligned_if_it_has_room_and_else_the_error_says_how_much_it_needs() {
    assert_takes_any_buffer_with_room::<Chromatic>();
    assert_takes_any_buffer_with_room::<OneLeaf>();
}

#[test]
#[cfg(feature = "bumpalo")]
fn a_bump_that_is_out_of_room_gives_an_error() {
    let bump = bumpalo::Bump::new();
    bump.set_allocation_limit(Some(1000));
    let map = Map::<u64, u64, Chromatic>::new_in_bump(&bump, 1000, 1);
    assert_eq!(map.err(), Some(SizeError::OutOfMemory));
}

#[test]
fn a_map_of_50_000_keys_is_made_and_used_on_a_16_kib_stack() {
    const KEYS: u64 = 50_000;
    let work = |map: &dyn AnyMap<u64, u64>| {
        let (mut map, mut random) = (map.handle(), fastrand::Rng::with_seed(KEYS));
        let keys = map.capacity() as u64;
        (0..keys).for_each(|key| _ = map.insert(key, key).unwrap());
        assert_eq!(map.check().unwrap().len as u64, keys);
        for verb in Verb::ALL {
            Op::random(*verb, &mut random, keys, |number| number).apply(&mut *map);
        }
        assert_eq!(map.len(), 0);
    };
    // Unlike a thread's, this stack has just the size that is asked for, with a guard page below.
    let stack = || corosensei::stack::DefaultStack::new(16 << 10).unwrap();
    for kind in default_kinds() {
        corosensei::on_stack(stack(), || kind.with_map(kind.most_keys.min(KEYS as usize), 2, work));
    }
    #[cfg(feature = "bumpalo")]
    corosensei::on_stack(stack(), || {
        work(&downtree::btree::Map::new_in_bump(&bumpalo::Bump::new(), KEYS as usize, 2).unwrap());
    });
}
