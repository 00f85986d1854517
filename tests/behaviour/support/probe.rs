//! A key and value type that accounts for its copies, and lets a test step into each call of it.

use std::cmp::Ordering;
use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A call from the map into its user's code.
#[derive(Debug)]
pub enum Call<'a> {
    /// With the answer, which can be changed.
    Compare(&'a mut Ordering),
    /// With the probe's number.
    Clone(u64),
    Drop,
    Closure,
}

scoped_tls_hkt::scoped_thread_local!(static mut WATCHER: for<'a> &'a mut (dyn FnMut(Call) + 'a));

impl Call<'_> {
    pub fn report(self) {
        if WATCHER.is_set() {
            WATCHER.with(|watcher| watcher(self));
        }
    }
}

/// Runs `action`, showing `watcher` each call on this thread but those that it causes itself.
pub fn watching<R>(mut watcher: impl FnMut(Call), action: impl FnOnce() -> R) -> R {
    WATCHER.set(&mut watcher, action)
}

/// How many of the calls that `action` causes are `wanted`.
pub fn count_calls(wanted: impl Fn(Call) -> bool, action: impl FnOnce()) -> usize {
    let mut count = 0;
    watching(|call| count += usize::from(wanted(call)), action);
    count
}

struct Injected;

/// Panics without a message.
pub fn inject_panic() -> ! {
    panic::resume_unwind(Box::new(Injected))
}

/// A watcher that panics at the call numbered `fatal`.
pub fn panic_at(fatal: usize) -> impl FnMut(Call) {
    let mut calls = 0..;
    move |_| {
        if calls.next() == Some(fatal) {
            inject_panic();
        }
    }
}

/// Whether `action` ends without an [injected](inject_panic) panic. Any other panic passes on.
pub fn survives(action: impl FnOnce()) -> bool {
    match panic::catch_unwind(AssertUnwindSafe(action)) {
        Ok(()) => true,
        Err(payload) if payload.is::<Injected>() => false,
        Err(payload) => panic::resume_unwind(payload),
    }
}

/// What `Ord` answers at the call with this number, given the truth.
type Lie = fn(u64, Ordering) -> Ordering;

pub const LIES: [(&str, Lie); 7] = [
    ("always less", |_, _| Ordering::Less),
    ("always equal", |_, _| Ordering::Equal),
    ("always greater", |_, _| Ordering::Greater),
    ("reversed", |_, truth| truth.reverse()),
    ("alternating", |call, _| (call % 2 * 2).cmp(&1)),
    ("at random", |call, _| fastrand::Rng::with_seed(call).u8(..3).cmp(&1)),
    ("now and then", |call, truth| if call % 17 == 0 { truth.reverse() } else { truth }),
];

/// The books on some probes. All is `Relaxed`, so as to hide no race from ThreadSanitizer.
#[derive(Clone, Default)]
pub struct Ledger(Arc<Books>);

#[derive(Default)]
struct Books {
    made: AtomicU64,
    live: AtomicU64,
    /// The XOR of the live probes' serials, so that a leak and a double drop cannot cancel out.
    serials: AtomicU64,
}

impl Ledger {
    pub fn probe(&self, number: u64) -> Probe {
        let serial = self.0.made.fetch_add(1, Relaxed) + 1;
        self.0.live.fetch_add(1, Relaxed);
        self.0.serials.fetch_xor(serial, Relaxed);
        Probe { number, serial, ledger: self.clone() }
    }

    /// How many probes exist.
    pub fn live(&self) -> u64 {
        self.0.live.load(Relaxed)
    }

    /// How many have been dropped.
    pub fn dropped(&self) -> u64 {
        self.0.made.load(Relaxed) - self.live()
    }

    #[track_caller]
    pub fn assert_each_dropped_once(&self) {
        assert_ne!(self.0.made.load(Relaxed), 0, "no probe was made");
        assert_eq!(self.live() as i64, 0, "probes were leaked or dropped twice");
        assert_eq!(self.0.serials.load(Relaxed), 0, "one was leaked and another dropped twice");
    }
}

/// Compares as its number does.
pub struct Probe {
    number: u64,
    /// Unique to this copy, and 0 once it has been dropped.
    serial: u64,
    ledger: Ledger,
}

impl Probe {
    pub fn number(&self) -> u64 {
        assert_ne!(self.serial, 0, "a probe is used after its drop");
        self.number
    }
}

// Each call reads the probe after its report, as the watcher may have tried to get it freed.

impl Ord for Probe {
    fn cmp(&self, other: &Self) -> Ordering {
        let numbers = (self.number(), other.number());
        let mut answer = numbers.0.cmp(&numbers.1);
        Call::Compare(&mut answer).report();
        assert_eq!((self.number(), other.number()), numbers, "a probe changed while in use");
        answer
    }
}

impl Clone for Probe {
    fn clone(&self) -> Self {
        let number = self.number();
        Call::Clone(number).report();
        assert_eq!(self.number(), number, "a probe changed while in use");
        self.ledger.probe(number)
    }
}

impl Drop for Probe {
    fn drop(&mut self) {
        assert_ne!(self.serial, 0, "a probe is dropped twice");
        self.ledger.0.live.fetch_sub(1, Relaxed);
        self.ledger.0.serials.fetch_xor(std::mem::take(&mut self.serial), Relaxed);
        Call::Drop.report();
    }
}

impl PartialOrd for Probe {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Probe {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Probe {}

impl fmt::Debug for Probe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number.fmt(f)
    }
}
