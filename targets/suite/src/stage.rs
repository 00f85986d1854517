//! Lends the leader's test to the other contexts, which reach it without waiting.

use core::ptr;

use portable_atomic::Ordering::SeqCst;
use portable_atomic::{AtomicPtr, AtomicU32};

use crate::Board;

/// The most contexts that a board may have.
pub const MAX_CONTEXTS: usize = 8;

/// What a context does on its turn.
type Script<'a> = &'a (dyn Fn(Context) + Sync);

// All three are `SeqCst`. A context joins `PRESENT` and then reads `CAST`; the leader shrinks
// `CAST` and then reads `PRESENT`. One of them must see the other.
static SCRIPT: AtomicPtr<Script> = AtomicPtr::new(ptr::null_mut());
static CAST: AtomicU32 = AtomicU32::new(0);
static PRESENT: AtomicU32 = AtomicU32::new(0);

/// Somewhere that code runs: a main loop or an interrupt priority, on one core.
#[derive(Clone, Copy, PartialEq)]
pub struct Context(usize);

impl Context {
    /// The first core's main loop.
    pub(crate) const LEADER: Self = Self(0);

    pub(crate) const fn new(index: usize) -> Self {
        assert!(index < MAX_CONTEXTS);
        Self(index)
    }

    pub(crate) fn index(self) -> usize {
        self.0
    }

    /// The context one level down on the same core, unless this is a main loop.
    pub(crate) fn below(self, board: &Board) -> Option<Self> {
        (!self.0.is_multiple_of(board.levels)).then(|| Self(self.0 - 1))
    }

    /// Does a few operations on the map under test. Returns `false` if no test wants any now.
    pub fn take_turn(self) -> bool {
        let bit = Cast::only(self).0;
        let is_cast = || CAST.load(SeqCst) & bit != 0;
        if !is_cast() {
            return false;
        }
        let present = PRESENT.fetch_or(bit, SeqCst);
        assert_eq!(present & bit, 0, "two callers share a context");
        if is_cast() {
            // SAFETY: a context is cast only inside `perform`, which keeps the script alive
            // until the context has left `PRESENT`.
            let script = unsafe { *SCRIPT.load(SeqCst) };
            script(self);
        }
        PRESENT.fetch_and(!bit, SeqCst);
        true
    }
}

/// A set of contexts.
#[derive(Clone, Copy)]
pub struct Cast(u32);

impl Cast {
    pub const NOBODY: Self = Self(0);

    pub fn only(context: Context) -> Self {
        Self(1 << context.0)
    }

    /// Every context of the board's first `cores` cores.
    pub fn cores(board: &Board, cores: usize) -> Self {
        Self((1 << (cores * board.levels)) - 1)
    }

    pub fn with(self, context: Context) -> Self {
        Self(self.0 | Self::only(context).0)
    }

    pub fn members(self) -> impl Iterator<Item = Context> {
        (0..MAX_CONTEXTS).filter(move |index| self.0 >> index & 1 != 0).map(Context)
    }
}

/// The leader's control over who takes turns.
pub struct Stage<'a>(&'a Board);

impl Stage<'_> {
    /// Lets these contexts, and no others, begin turns.
    pub fn admit(&self, cast: Cast) {
        CAST.store(cast.0, SeqCst);
    }

    /// Lets nobody begin a turn, and waits for these contexts to end theirs.
    pub fn dismiss(&self, cast: Cast) {
        self.admit(Cast::NOBODY);
        self.0.wait_until(|| PRESENT.load(SeqCst) & cast.0 == 0);
    }
}

/// Makes `script` every context's turn for as long as `direct` runs.
pub fn perform(board: &Board, script: Script, direct: impl FnOnce(&Stage)) {
    let lent = (&raw const script).cast_mut().cast();
    SCRIPT.compare_exchange(ptr::null_mut(), lent, SeqCst, SeqCst).expect("only one context leads");
    let stage = Stage(board);
    direct(&stage);
    stage.dismiss(Cast(u32::MAX));
    SCRIPT.store(ptr::null_mut(), SeqCst);
}
