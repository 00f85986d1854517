//! What the choice of reclamation changes in the interface.

use downtree_arena::{Hazard, Quiescence, Reclaim};

use crate::Stalled;

/// How removed nodes are reclaimed: [`Hazard`] or [`Quiescence`]. This trait is sealed.
pub trait Policy: Reclaim {
    /// What an update that needs no capacity returns: plain `T` under [`Hazard`], where it cannot
    /// fail, and `Result<T, Stalled>` under [`Quiescence`].
    type Outcome<T>;

    /// Gives every policy's outcome one type, for generic code.
    ///
    /// ```
    /// use downtree::{Policy, Stalled, Tree, map::Handle};
    ///
    /// fn cancel<T: Tree, P: Policy>(jobs: &mut Handle<u32, u8, T, P>) -> Result<bool, Stalled> {
    ///     Ok(P::into_result(jobs.remove(&7))?.is_some())
    /// }
    /// # let jobs = downtree::avl::StaticMap::<u32, u8, 4, 1>::new();
    /// # assert_eq!(cancel(&mut jobs.handle().unwrap()), Ok(false));
    /// ```
    fn into_result<T>(outcome: Self::Outcome<T>) -> Result<T, Stalled>;

    #[doc(hidden)]
    fn outcome<T>(result: Result<T, Stalled>) -> Self::Outcome<T>;
}

impl Policy for Hazard {
    type Outcome<T> = T;

    #[inline]
    fn into_result<T>(outcome: T) -> Result<T, Stalled> {
        Ok(outcome)
    }

    #[inline]
    fn outcome<T>(result: Result<T, Stalled>) -> T {
        match result {
            Ok(value) => value,
            Err(Stalled) => panic!("the arena is sized for the worst case, yet it ran out"),
        }
    }
}

impl<const HEADROOM: usize> Policy for Quiescence<HEADROOM> {
    type Outcome<T> = Result<T, Stalled>;

    #[inline]
    fn into_result<T>(outcome: Result<T, Stalled>) -> Result<T, Stalled> {
        outcome
    }

    #[inline]
    fn outcome<T>(result: Result<T, Stalled>) -> Result<T, Stalled> {
        result
    }
}
