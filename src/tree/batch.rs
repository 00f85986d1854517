//! Several insertions or removals in one leaf.

use core::ops::Range;

use downtree_arena::Turnover;

use crate::template::{Node, Shape};

/// What one SCX does to a leaf. The result has at most two leaves' worth of entries.
#[derive(Debug)]
pub struct Batch<I> {
    /// The positions in the leaf whose entries go.
    pub gone: Range<usize>,
    /// A bit for each position in the result that takes the next fresh entry.
    pub arrivals: u64,
    pub fresh: I,
}

impl<'e, K: 'e, V: 'e, I: Iterator<Item = (&'e K, &'e V)>> Batch<I> {
    pub fn turnover(&self) -> Turnover {
        Turnover { added: self.arrivals.count_ones() as usize, removed: self.gone.len() }
    }

    /// How many entries the result has.
    pub fn len_after<S: Shape>(&self, leaf: Node<'_, S>) -> usize {
        let Turnover { added, removed } = self.turnover();
        leaf.keys().len() + added - removed
    }

    /// Appends the result to `entries`.
    #[inline]
    pub fn apply<'k, S: Shape<Key = K, Value = V>>(
        mut self,
        leaf: Node<'k, S>,
        entries: &mut impl Extend<(&'k K, &'k V)>,
    ) where
        'e: 'k,
    {
        let (len, old) = (self.len_after(leaf), leaf.keys().iter().zip(leaf.values()));
        let mut kept = old.clone().take(self.gone.start).chain(old.skip(self.gone.end));
        entries.extend((0..len).map_while(|at| match self.arrivals >> at & 1 {
            0 => kept.next(),
            _ => self.fresh.next(),
        }));
    }
}
