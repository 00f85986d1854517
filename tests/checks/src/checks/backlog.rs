//! Under quiescence, what a long stall has held up is freed a little at a time.
//!
//! That takes more headroom than a subject has, so this check has a map of its own.

use downtree::Quiescence;
use downtree::chromatic::Chromatic;
use downtree::map::Map;

use crate::probes::{self, Probe};
use crate::{Settings, tally};

const HEADROOM: usize = 4000;
const MOST_FREED: usize = 256;
const KEYS: u32 = 16;

type Roomy<'m> = Map<'m, u32, u32, Chromatic, Quiescence<HEADROOM>>;

pub fn run(_: Settings) {
    Probe::observe(probes::observe);
    let layout = Roomy::layout(KEYS as usize, 2).unwrap();
    let mut memory = Box::new_uninit_slice(layout.size() + layout.align());
    let map = Roomy::new_in(&mut memory, KEYS as usize, 2).unwrap();
    let (mut reader, mut writer) = (map.handle().unwrap(), map.handle().unwrap());
    writer.insert(0, 0).unwrap();
    let mut keys = (1..KEYS).cycle();
    // Retires nodes of both kinds, and returns whether it could.
    let mut toggle = || {
        let (key, before) = (keys.next().unwrap(), probes::count(Probe::Freed));
        let done = match writer.contains_key(&key) {
            true => writer.remove(&key).is_ok(),
            false => writer.insert(key, 0).is_ok(),
        };
        let freed = probes::count(Probe::Freed) - before;
        assert!(freed <= MOST_FREED, "one update has freed {freed} nodes");
        done
    };

    let during = reader.get_with(&0, |_| (0..10 * HEADROOM).take_while(|_| toggle()).count());
    assert!(during.is_some_and(|updates| (HEADROOM / 8..10 * HEADROOM).contains(&updates)));
    assert!((0..HEADROOM).all(|_| toggle()), "updates work again after the stall");
    tally::add("slots freed", probes::count(Probe::Freed));
    tally::require("slots freed", 2 * HEADROOM as u64);
}
