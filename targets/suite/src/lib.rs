//! The tests that every board runs.
//!
//! A board describes itself in a [`Board`] and lends its execution contexts to the suite:
//!
//! - the first core's main loop leads, by calling the `test` methods;
//! - the other cores' main loops call [`Board::follow`];
//! - interrupt handlers and tasks call [`Context::take_turn`] whenever they run.
//!
//! No test lasts a fixed time. Each goes on until its counters show that the contexts really
//! got in each other's way, so a slow machine takes longer to reach the same verdict.

#![no_std]

mod contest;
#[cfg(target_arch = "arm")]
pub mod cortex;
mod ledger;
mod locker;
mod owned;
mod player;
mod queue;
mod quiet;
mod race;
mod ranges;
mod shortcuts;
mod stage;
mod stall;
mod tables;
mod tally;
mod token;

use core::mem::MaybeUninit;

use downtree::avl::Avl;
use downtree::chromatic::Chromatic;
use downtree::flat::Flat;
use downtree::map::{self, Map, StaticMap};
use downtree::{Hazard, NoHandle, Policy, Quiescence, Tree};
use fastrand::Rng;
use portable_atomic::{AtomicU32, Ordering::Relaxed};

use ledger::Rules;
use race::Race;
pub use stage::Context;

/// The capacity of every map under test: small, so that contexts collide.
pub const CAPACITY: usize = 48;

/// Seeds every random choice.
const SEED: u64 = 0x646f_776e;

/// What the suite needs to know about a board.
pub struct Board {
    /// How many cores take part.
    pub cores: usize,
    /// How many contexts each core has: its main loop and its interrupt priorities.
    pub levels: usize,
    /// Sleeps, at most until this core's next timer interrupt.
    pub idle: fn(),
}

impl Board {
    /// How many contexts there are. A map under test has one handle for each, and none to spare.
    pub const fn contexts(&self) -> usize {
        self.cores * self.levels
    }

    /// The context at a level of a core. Level 0 is the main loop; higher levels preempt lower.
    pub const fn context(&self, core: usize, level: usize) -> Context {
        assert!(core < self.cores && level < self.levels);
        Context::new(core * self.levels + level)
    }

    /// The main loop of every core but the first.
    pub fn follow(&self, core: usize) -> ! {
        loop {
            if !self.context(core, 0).take_turn() {
                (self.idle)();
            }
        }
    }

    /// Tests the chromatic tree, the AVL tree and `Wide` under policy `P`, in turn, in `memory`.
    pub fn test_trees<Wide: Tree, P: Reclamation>(&self, memory: &mut [MaybeUninit<u8>]) {
        self.test_in::<Chromatic, P>("chromatic", Clash::Helps, memory);
        self.test_in::<Avl, P>("avl", Clash::Helps, memory);
        self.test_in::<Wide, P>("btree", Clash::Helps, memory);
    }

    /// Tests the table's map, timers and wakers.
    pub fn test_tables(&self) {
        tables::test_map(self);
        tables::test_timers(self);
        tables::test_wakers(self);
    }

    /// Tests the flat map in `memory`.
    pub fn test_flat(&self, memory: &mut [MaybeUninit<u8>]) {
        self.test_in::<Flat<CAPACITY>, Hazard>("flat", Clash::Retries, memory);
    }

    /// Tests `insert_if` on the flat map, the chromatic tree, the AVL tree and `Wide`, in `memory`.
    pub fn test_ranges<Wide: Tree>(&self, memory: &mut [MaybeUninit<u8>]) {
        ranges::test::<Flat<CAPACITY>>(self, "flat", memory);
        ranges::test::<Chromatic>(self, "chromatic", memory);
        ranges::test::<Avl>(self, "avl", memory);
        ranges::test::<Wide>(self, "btree", memory);
    }

    /// Tests the queue, the owned map and the map's shortcuts on one leaf, in turn, in `memory`.
    pub fn test_flat_collections(&self, memory: &mut [MaybeUninit<u8>]) {
        queue::test::<Flat<CAPACITY>>(self, "flat", memory);
        owned::test::<Flat<CAPACITY>>(self, "flat", memory);
        shortcuts::test(memory);
    }

    /// Tests the queue and the owned map on `Wide`, in turn, in `memory`.
    pub fn test_wide_collections<Wide: Tree>(&self, memory: &mut [MaybeUninit<u8>]) {
        queue::test::<Wide>(self, "btree", memory);
        owned::test::<Wide>(self, "btree", memory);
    }

    /// Tests a static map, and ends the run.
    ///
    /// This comes last because, on a board with several cores, it halts one of them for good.
    pub fn test_static_and_finish<const HANDLES: usize>(
        &self,
        map: &StaticMap<u32, u32, CAPACITY, HANDLES, Chromatic>,
    ) -> ! {
        assert_eq!(HANDLES, self.contexts());
        let (name, clash) = ("static chromatic", Clash::Helps);
        let subject = Subject { name, clash, board: self, handles: &|| map.handle() };
        subject.test();
        if self.cores > 1 {
            stall::halt_a_core(&subject);
        }
        finish()
    }

    // Not inlined, so that small stacks hold one map at a time.
    #[inline(never)]
    fn test_in<T: Tree, P: Reclamation>(
        &self,
        name: &str,
        clash: Clash,
        memory: &mut [MaybeUninit<u8>],
    ) {
        let map = Map::<u32, u32, T, P>::new_in(memory, CAPACITY, self.contexts())
            .expect("the board should lend enough memory");
        let subject = Subject { name, clash, board: self, handles: &|| map.handle() };
        subject.test();
    }

    fn wait_until(&self, done: impl Fn() -> bool) {
        while !done() {
            (self.idle)();
        }
    }
}

/// Prints the seed and the totals, and ends the emulator.
pub fn finish() -> ! {
    report::println!("seed {SEED:#x}");
    report::finish()
}

/// A random number below `bound`. Timers take their delays from it, so that interrupts do not
/// fall into step with the code that they interrupt.
pub fn jitter(bound: u32) -> u32 {
    static DRAWS: AtomicU32 = AtomicU32::new(0);
    Rng::with_seed(SEED ^ u64::from(DRAWS.fetch_add(1, Relaxed))).u32(..bound)
}

/// A reclamation policy, and what the suite expects of it.
pub trait Reclamation: Policy {
    /// Its name in the report.
    const NAME: &str;
    /// Whether a handle that stops inside an operation makes the others' updates fail.
    const STALLS: bool;
}

impl Reclamation for Hazard {
    const NAME: &str = "hazard";
    const STALLS: bool = false;
}

impl<const HEADROOM: usize> Reclamation for Quiescence<HEADROOM> {
    const NAME: &str = "quiescence";
    const STALLS: bool = true;
}

type Handle<'a, T, P> = map::Handle<'a, u32, u32, T, P>;

/// What shows that two updates met.
#[derive(Clone, Copy, PartialEq)]
enum Clash {
    /// One helps the other's SCX.
    Helps,
    /// One starts again. A flat map's SCX is a single step, so there is never one to help.
    Retries,
}

/// A map under test, whatever its storage. Each test finds it empty and leaves it so.
struct Subject<'a, T: Tree, P: Policy> {
    name: &'a str,
    clash: Clash,
    board: &'a Board,
    handles: &'a (dyn Fn() -> Result<Handle<'a, T, P>, NoHandle> + Sync),
}

impl<'a, T: Tree, P: Reclamation> Subject<'a, T, P> {
    fn test(&self) {
        self.race("agrees_with_a_model", Rules::Alone);
        self.race("racers_lose_nothing_on_a_full_map", Rules::Crowded);
        self.race("racers_within_capacity_are_never_refused", Rules::Rationed);
        if self.board.cores > 1 {
            stall::stall_a_core(self);
        }
    }

    fn race(&self, test: &str, rules: Rules) {
        let race = Race::new(self, rules);
        stage::perform(self.board, &|context| race.turn(context), |stage| {
            race.run(stage, rules.cast(self.board));
        });
        race.conclude(test);
    }

    fn handle(&self) -> Handle<'a, T, P> {
        (self.handles)().expect("there is a handle for every context")
    }
}
