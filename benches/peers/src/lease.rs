//! One epoch guard for several operations, for the maps whose calls take a guard.

/// Enough to make pinning free, and few enough that garbage does not pile up.
const OPERATIONS_A_GUARD: u32 = 64;

pub trait Guard {
    fn pin() -> Self;
}

impl Guard for crossbeam_epoch::Guard {
    /// Garbage is otherwise collected once in many pins, which would now be too seldom to keep up.
    fn pin() -> Self {
        let guard = crossbeam_epoch::pin();
        guard.flush();
        guard
    }
}

impl Guard for scc::Guard {
    fn pin() -> Self {
        let guard = Self::new();
        guard.accelerate();
        guard
    }
}

/// One thread's access to `M`.
pub struct Lease<'a, M, G> {
    map: &'a M,
    guard: Option<G>,
    uses: u32,
}

impl<'a, M, G: Guard> Lease<'a, M, G> {
    pub fn new(map: &'a M) -> Self {
        Self { map, guard: None, uses: 0 }
    }

    /// The map, and a guard for one operation on it.
    pub fn enter(&mut self) -> (&'a M, &G) {
        self.uses = (self.uses + 1) % OPERATIONS_A_GUARD;
        if self.uses == 0 {
            self.guard = None;
        }
        (self.map, self.guard.get_or_insert_with(G::pin))
    }
}
