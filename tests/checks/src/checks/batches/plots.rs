//! A sweep or a fill for each shape that a batch can have.

use std::ops::Range;

use crate::op::{Kind, Op};

/// A call, and the tree that it meets. It is all batches unless that has a violation.
pub struct Plot {
    pub name: &'static str,
    /// The keys of the map, in the order of their insertion.
    pub keys: Vec<u32>,
    /// A call that leaves a violation in the way. The owner then defers rebalancing throughout.
    pub earlier: Option<Op>,
    pub op: Op,
    /// How many keys each batch adds or removes.
    pub batches: Vec<u32>,
    /// How many nodes the tree gains.
    pub nodes: isize,
}

/// Even keys that ascend leave each leaf half full, and the last with one more. So leaf n has the
/// range from n × `width`, and its odd keys make it `full`.
fn tree(width: u32, leaves: u32, full: Range<u32>) -> Vec<u32> {
    let even = (0..=leaves * width).step_by(2).filter(|_| leaves > 0);
    even.chain((full.start * width + 1..full.end * width).step_by(2)).collect()
}

pub fn all(width: u32) -> Vec<Plot> {
    let half = width / 2;
    let sweep = |name, leaves, full, range: Range<u32>, nodes| {
        let keys = tree(width, leaves, full);
        let batches = vec![keys.iter().filter(|key| range.contains(key)).count() as u32];
        Plot {
            name,
            keys,
            earlier: None,
            op: Op::over(Kind::RemoveRange, range, 0),
            batches,
            nodes,
        }
    };
    // It brings odd keys, from the start of a leaf.
    let fill = |name, leaves, leaf, batches: &[u32], nodes| {
        let start = leaf * width + 1;
        let op = Op::over(Kind::Fill, start..start + 2 * batches.iter().sum::<u32>(), 1);
        Plot {
            name,
            keys: tree(width, leaves, 0..0),
            earlier: None,
            op,
            batches: batches.into(),
            nodes,
        }
    };
    // Too much of a leaf that is half full.
    let most_of = |leaf| leaf * width + half / 4 * 2..(leaf + 1) * width;
    let two_leaves = sweep("sweep of two leaves", 3, 0..2, half..width + half, 0);
    let underfull =
        sweep("join that leaves the parent underfull", 2 * width + 1, 0..0, most_of(1), -1);
    let below_underfull =
        sweep("join below an underfull node", 2 * width + 1, 0..0, most_of(2), -1);
    let tag = fill("split that tags the parent", 3 * width, 3 * width - 1, &[half + 1], 2);
    let below_tag = fill("split below a tag", 3 * width, 3 * width + 1, &[half + 1], 0);
    vec![
        Plot { batches: vec![half, half], ..two_leaves },
        fill("fill of one leaf and split of the next", 3, 1, &[half, half + 1], 1),
        sweep("join with the left", 3, 0..0, most_of(1), -1),
        sweep("join with the right", 3, 0..0, most_of(0), -1),
        sweep("share with the left", 3, 0..2, width + 1..2 * width, 0),
        sweep("share with the right", 3, 0..2, 1..width, 0),
        sweep("collapse of the root", 2, 0..0, most_of(0), -2),
        sweep("sweep of the last keys", 1, 0..0, 0..width + 1, 0),
        Plot { earlier: Some(underfull.op), ..below_underfull },
        underfull,
        fill("fill of an empty tree", 0, 0, &[width], 1),
        fill("split of the root leaf", 1, 0, &[half + 1], 2),
        fill("split that reaches the root", 2 * width, 2 * width - 1, &[half + 1], 3),
        Plot { earlier: Some(tag.op), ..below_tag },
        tag,
    ]
}
