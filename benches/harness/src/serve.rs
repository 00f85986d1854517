//! A worker's main loop.

use std::{env, io, panic, process};

use crate::adapter::{Ordered, Queue, Subject};
use crate::keys::{self, Keys};
use crate::protocol::{Request, Sample, Setup, Spread};
use crate::trial::Bench;
use crate::{model, timers};

/// A worker that has yet to choose its map.
pub struct Worker(Setup);

/// Reads the arguments, and lets `choose` start the map that they name.
pub fn serve(choose: fn(&str, Worker)) {
    // A failed check on one thread must not leave the others waiting for it.
    panic::set_hook(Box::new(|failure| {
        eprintln!("{failure}");
        process::exit(1);
    }));
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [structure, setup] = &arguments[..] else {
        panic!("this program is started by benches/run");
    };
    choose(structure, Worker(serde_json::from_str(setup).unwrap()));
}

impl Worker {
    /// Whether the driver asked for string keys.
    pub fn wants_text(&self) -> bool {
        self.0.spread == Spread::Text
    }

    /// Serves a map with integer keys.
    pub fn integers<M: for<'a> Subject<u64, Session<'a>: Ordered>>(self) {
        assert!(!self.wants_text(), "this map has no string keys");
        model::check_ordered::<M>();
        answer(Bench::<M, _>::new(self.0, self.0.spread), Bench::run_ordered);
    }

    /// Serves a map with string keys, which `convert` turns into the map's own type.
    pub fn text<K: Clone + Sync, M: Subject<K>>(self, convert: fn(String) -> K) {
        let indices = 0..self.0.range as u64;
        let keys: Vec<K> = indices.map(keys::text).map(convert).collect();
        model::check_session::<_, M>(&keys);
        answer(Bench::<M, _>::new(self.0, keys), Bench::run);
    }

    /// Serves a priority queue.
    pub fn queue<Q: Queue>(self) {
        let queue = Q::new(self.0.range, self.0.handles);
        answer_each(|request| timers::run(&queue, self.0.len as u64, request));
    }

    /// Serves `I` or `T`, whichever has the keys that the driver asked for.
    pub fn either<I, T>(self)
    where
        I: for<'a> Subject<u64, Session<'a>: Ordered>,
        T: Subject<String>,
    {
        if self.wants_text() {
            self.text::<_, T>(String::from);
        } else {
            self.integers::<I>();
        }
    }
}

fn answer<Y: Keys, M: Subject<Y::Key>>(
    mut bench: Bench<M, Y>,
    run: fn(&mut Bench<M, Y>, &Request) -> Sample,
) {
    answer_each(|request| run(&mut bench, request));
    bench.map().check();
    // Leaves without freeing the map node by node.
    process::exit(0);
}

fn answer_each(mut run: impl FnMut(&Request) -> Sample) {
    for line in io::stdin().lines() {
        let request = serde_json::from_str(&line.unwrap()).unwrap();
        println!("{}", serde_json::to_string(&run(&request)).unwrap());
    }
}
