//! Making sure that a pass over the keys ends, whatever `Ord` says.
//!
//! Iterators, visits and sweeps each search again and again for the key after the last one. An
//! inconsistent `Ord` could lead them round in a circle, and claim all the while that the keys
//! ascend. A long pass proves nothing in itself, as other handles may be inserting ahead of it. But
//! no honest pass meets more keys than the map can hold while nobody inserts any.

use super::Handle;
use crate::{Policy, Tree};

/// How far a pass has come.
#[derive(Default)]
pub(crate) struct Progress {
    /// The keys that it has met since it last looked at the map's activity.
    keys: usize,
    activity: Option<u64>,
}

impl Progress {
    /// Counts some more keys, and returns whether the pass must have met one of them before.
    pub fn is_circling<K, V, T: Tree, P: Policy>(
        &mut self,
        map: &Handle<'_, K, V, T, P>,
        keys: usize,
    ) -> bool {
        self.keys = self.keys.saturating_add(keys);
        if self.keys <= map.quota.most_while_idle() {
            return false;
        }
        self.keys = 0;
        let activity = Some(map.quota.activity());
        core::mem::replace(&mut self.activity, activity) == activity
    }
}
