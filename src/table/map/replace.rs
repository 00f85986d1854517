//! Changing several keys at one instant.

use core::fmt;

use downtree_arena::table::{Draft, Stale};

use super::Handle;

/// Why [`replace`](Handle::replace) changed nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Conflict {
    /// The key of the old entry at this index is not in the map, or is listed twice.
    Absent(usize),
    /// The key of the old entry at this index has another value.
    Mismatch(usize),
    /// The key of the new entry at this index would be in the map twice.
    Present(usize),
    /// The map would hold more keys than its capacity.
    Full,
}

/// A [`replace`](Handle::replace) changed nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReplaceError<K, V, const M: usize> {
    /// The caller's new entries.
    pub new: [(K, V); M],
    /// The first thing that was wrong.
    pub reason: Conflict,
}

impl<K, V, const M: usize> fmt::Debug for ReplaceError<K, V, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ReplaceError({:?})", self.reason)
    }
}

impl<K, V, const M: usize> fmt::Display for ReplaceError<K, V, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.reason {
            Conflict::Absent(index) => write!(f, "old entry {index} is not in the map"),
            Conflict::Mismatch(index) => write!(f, "old entry {index} has another value"),
            Conflict::Present(index) => write!(f, "the key of new entry {index} is taken"),
            Conflict::Full => f.write_str("the map is full"),
        }
    }
}

impl<K, V, const M: usize> core::error::Error for ReplaceError<K, V, M> {}

#[cfg(feature = "defmt")]
impl<K, V, const M: usize> defmt::Format for ReplaceError<K, V, M> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "ReplaceError({})", self.reason);
    }
}

impl<K: Ord + Clone, V: Clone> Handle<'_, K, V> {
    /// If all the `old` keys are present with those values, removes them and inserts the `new`
    /// entries, at one instant. That moves a key, splits a range or merges several.
    ///
    /// There may be up to two new entries, and more do not compile. They may have old keys, and they
    /// may take the old entries' room. Each entry, old or new, costs about as much as an update.
    ///
    /// # Errors
    ///
    /// The error says what was wrong, and hands the new entries back.
    ///
    /// ```
    /// use downtree::table::{Conflict, StaticMap};
    ///
    /// // Free ranges, from each one's start to its end.
    /// let free = StaticMap::<u32, u32, 16, 1>::new();
    /// let mut free = free.handle().unwrap();
    /// free.insert(0, 100).unwrap();
    ///
    /// free.replace(&[(0, 100)], [(0, 40), (60, 100)]).unwrap(); // Takes 40..60.
    /// let again = free.replace(&[(0, 100)], [(0, 40), (60, 100)]);
    /// assert_eq!(again.unwrap_err().reason, Conflict::Mismatch(0));
    /// free.replace(&[(0, 40), (60, 100)], [(0, 100)]).unwrap(); // Gives it back.
    /// ```
    pub fn replace<const M: usize>(
        &mut self,
        old: &[(K, V)],
        mut new: [(K, V); M],
    ) -> Result<(), ReplaceError<K, V, M>>
    where
        V: PartialEq,
    {
        loop {
            let mut draft = Draft::new(self.0.look(|_| Ok(())).0);
            match make_way(&mut draft, old, &new) {
                Err(Stale) => {}
                Ok(Err(reason)) => return Err(ReplaceError { new, reason }),
                Ok(Ok(positions)) => match draft.commit(positions, new) {
                    Ok(()) => return Ok(()),
                    Err(back) => new = back,
                },
            }
        }
    }
}

/// Leaves the old entries out of the draft, and returns where each new one goes in its turn.
fn make_way<K: Ord, V: PartialEq, const M: usize>(
    draft: &mut Draft<'_, (K, V)>,
    old: &[(K, V)],
    new: &[(K, V); M],
) -> Result<Result<[usize; M], Conflict>, Stale> {
    for (index, (key, value)) in old.iter().enumerate() {
        match draft.find(|(other, _)| other.cmp(key))? {
            (at, Some((_, current))) if current == value => draft.remove(at),
            (_, Some(_)) => return Ok(Err(Conflict::Mismatch(index))),
            (_, None) => return Ok(Err(Conflict::Absent(index))),
        }
    }
    let mut positions = [0; M];
    for (index, (key, _)) in new.iter().enumerate() {
        let earlier = || new[..index].iter().map(|(other, _)| other.cmp(key));
        match draft.find(|(other, _)| other.cmp(key))? {
            (at, None) if earlier().all(|order| order.is_ne()) => {
                positions[index] = at + earlier().filter(|order| order.is_lt()).count();
            }
            _ => return Ok(Err(Conflict::Present(index))),
        }
    }
    Ok(if M <= draft.room() { Ok(positions) } else { Err(Conflict::Full) })
}
