//! Counts of what a handle has done behind the scenes.

use crate::tree::MOST_STEPS;

/// What one handle has done since it was taken, besides its own updates. The counts wrap.
#[derive(Clone, Copy, Debug)]
pub struct Events {
    pub(crate) helped: u32,
    pub(crate) names: &'static [&'static str],
    pub(crate) steps: [u32; MOST_STEPS],
}

impl Events {
    /// How often it found another handle's SCX in progress, and helped it.
    pub fn helped(&self) -> u32 {
        self.helped
    }

    /// Each of the tree's rebalancing steps, and how often the handle performed it. The names are
    /// for people to read, and may change.
    pub fn steps(&self) -> impl Iterator<Item = (&'static str, u32)> + use<> {
        self.names.iter().copied().zip(self.steps)
    }
}
