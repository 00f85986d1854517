//! Laying children out in new inner nodes.

use super::SOUND;
use crate::Policy;
use crate::template::{Children, Retry, Shape, Subtree, Update};

/// One subtree, or two and the key between them.
pub(super) struct Packed<'a, 'k, K> {
    pub first: Subtree<'a>,
    pub second: Option<(&'k K, Subtree<'a>)>,
}

impl<'a, K: Clone> Packed<'a, '_, K> {
    #[inline]
    fn one(first: Subtree<'a>) -> Self {
        Self { first, second: None }
    }

    /// Makes one subtree of it. Two go under a node with this label.
    #[inline]
    pub fn under<S: Shape<Key = K>, P: Policy>(
        self,
        update: &mut Update<'a, S, P>,
        label: u16,
    ) -> Result<Subtree<'a>, Retry> {
        match self.second {
            None => Ok(self.first),
            Some((key, second)) => update.fork(label, key, [self.first, second], 0),
        }
    }
}

/// Neighbouring keys of a removed node, and the children beside them. Its other fields, which are
/// nil, may follow.
pub(super) struct Run<'a, 'k, K> {
    pub keys: &'k [K],
    pub children: Children<'a>,
}

impl<'a, 'k, K> Run<'a, 'k, K> {
    pub const EMPTY: Self = Self { keys: &[], children: Children::NONE };

    /// Splits off the first `count` keys and children.
    #[inline]
    pub fn front(&mut self, count: usize) -> Self {
        let keys;
        (keys, self.keys) = self.keys.split_at(count);
        Self { keys, children: self.children.split_front(count) }
    }

    #[inline]
    pub fn next_child(&mut self) -> Subtree<'a> {
        self.children.next().unwrap_or_else(|| panic!("a node has one child more than keys"))
    }

    #[inline]
    pub fn next_key(&mut self) -> &'k K {
        self.keys
            .split_off_first()
            .unwrap_or_else(|| panic!("there is a key between any two children"))
    }
}

/// What an inner node is built from: `child, key, ..., middle, ..., key, child`.
pub(super) struct Row<'a, 'k, K> {
    pub before: Run<'a, 'k, K>,
    pub middle: Packed<'a, 'k, K>,
    pub after: Run<'a, 'k, K>,
}

impl<'a, 'k, K: Clone> Row<'a, 'k, K> {
    /// How many children it has.
    #[inline]
    pub fn len(&self) -> usize {
        self.before.keys.len()
            + 1
            + usize::from(self.middle.second.is_some())
            + self.after.keys.len()
    }

    /// Builds one node with this label if the row fits, and otherwise two sound halves.
    #[inline]
    pub fn pack<S: Shape<Key = K>, P: Policy>(
        mut self,
        update: &mut Update<'a, S, P>,
        label: u16,
        most: usize,
    ) -> Result<Packed<'a, 'k, K>, Retry> {
        if self.len() <= most {
            return self.node(update, label).map(Packed::one);
        }
        let (first, key) = self.low_half(update)?;
        Ok(Packed { first, second: Some((key, self.node(update, SOUND)?)) })
    }

    /// Builds a node of the lower half of the children, and returns it with the key after them.
    #[inline(never)]
    fn low_half<S: Shape<Key = K>, P: Policy>(
        &mut self,
        update: &mut Update<'a, S, P>,
    ) -> Result<(Subtree<'a>, &'k K), Retry> {
        let (keys, in_before) = (self.len() / 2 - 1, self.before.keys.len());
        let before = self.before.front(keys.min(in_before));
        let after = self.after.front(keys.saturating_sub(in_before + 1));
        let (middle, key) = if keys < in_before {
            (Packed::one(self.before.next_child()), self.before.next_key())
        } else if keys == in_before {
            let (key, second) =
                self.middle.second.take().unwrap_or_else(|| panic!("only a pair overfills a row"));
            (core::mem::replace(&mut self.middle, Packed::one(second)), key)
        } else {
            let rest = Packed::one(self.after.next_child());
            (core::mem::replace(&mut self.middle, rest), self.after.next_key())
        };
        Ok((Row { before, middle, after }.node(update, SOUND)?, key))
    }

    /// Builds a node of all that is left.
    #[inline(never)]
    fn node<S: Shape<Key = K>, P: Policy>(
        self,
        update: &mut Update<'a, S, P>,
        label: u16,
    ) -> Result<Subtree<'a>, Retry> {
        let mut node = update.begin_inner(label)?;
        node.branches(self.before.keys, self.before.children);
        node.child(self.middle.first);
        if let Some((key, second)) = self.middle.second {
            node.key(key.clone());
            node.child(second);
        }
        node.branches(self.after.keys, self.after.children);
        Ok(node.finish())
    }
}
