//! Looking at the whole tree: statistics, the structural check, and a drawing.

use core::fmt::{self, Write};

use super::Handle;
use crate::template::{Retry, Shape, Summary, Walk};
use crate::tree::ABOVE_ROOT;
use crate::{NoHandle, Policy, Tree};

/// The tallest tree that can be surveyed: well above what the most keys and the most slack can make.
const MOST_HEIGHT: usize = 256;
const MOST_CHILDREN: usize = 64;

/// The shape of a map's tree and the use of its arena.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Stats {
    /// The keys in the tree.
    pub len: usize,
    /// The most edges from the root to a leaf.
    pub height: usize,
    /// The violations of balance that wait to be cleaned up.
    pub violations: usize,
    /// The nodes in the tree.
    pub nodes: usize,
    /// The nodes that the arena has room for.
    pub slots: usize,
}

/// What the structural check found wrong. The later cases mean that the earlier ones passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum CheckError {
    /// The check needs a handle, and none was free.
    NoHandle,
    /// The keys are out of order, as they may be if `Ord` is inconsistent.
    Order,
    /// The tree breaks the named rule.
    Balance(&'static str),
    /// The number of keys differs from `len()`, as it may while an update is in progress.
    Length,
    /// Some slot is neither in the tree, nor free, nor retired, or is more than one of those. That
    /// too may be so while an update is in progress.
    Slots,
}

impl From<NoHandle> for CheckError {
    fn from(_: NoHandle) -> Self {
        Self::NoHandle
    }
}

impl fmt::Display for CheckError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoHandle => f.write_str("no handle is free for the check"),
            Self::Order => f.write_str("the keys are out of order"),
            Self::Balance(rule) => write!(f, "the tree breaks the rule that {rule}"),
            Self::Length => f.write_str("the tree's keys do not match the length"),
            Self::Slots => f.write_str("the arena's slots do not add up"),
        }
    }
}

impl core::error::Error for CheckError {}

/// The child indices that lead to a node.
type Path = heapless::Vec<u8, MOST_HEIGHT>;

/// A node on the way to a leaf.
struct Visit<'p> {
    path: &'p [u8],
    /// Whether no earlier leaf was reached through it.
    first: bool,
    /// The routing key that lies between the previous leaf and this one, if it is in this node.
    boundary: Option<usize>,
}

impl<'m, K: Ord + Clone, V: Clone, T: Tree, P: Policy> Handle<'m, K, V, T, P> {
    /// Measures the tree. Takes O(n log n), and is exact only while no update is in progress.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// map.insert(1, 'a').unwrap();
    /// map.insert(2, 'b').unwrap();
    /// let stats = map.stats();
    /// assert_eq!((stats.len, stats.height, stats.nodes), (2, 1, 3));
    /// ```
    pub fn stats(&mut self) -> Stats {
        self.audit().0
    }

    /// Checks the order of the keys, the tree's rules of balance, the length, and that every slot
    /// is accounted for. Violations that wait to be cleaned up are counted, and are no error.
    ///
    /// Takes O(n log n). It is safe at any time, but may report errors that are not there unless
    /// all other handles are idle.
    ///
    /// ```
    /// # let map = downtree::btree::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// map.insert(1, 'a').unwrap();
    /// assert_eq!(map.check().unwrap().len, 1);
    /// ```
    pub fn check(&mut self) -> Result<Stats, CheckError> {
        let (stats, verdict) = self.audit();
        verdict.map(|()| stats)
    }

    /// Writes the tree in Graphviz's DOT language, with each node's keys and its balancing label.
    ///
    /// Takes O(n log n), and is exact only while no update is in progress.
    ///
    /// ```
    /// # let map = downtree::chromatic::StaticMap::<u32, char, 8, 1>::new();
    /// # let mut map = map.handle().unwrap();
    /// map.insert(1, 'a').unwrap();
    /// map.insert(2, 'b').unwrap();
    /// let mut dot = String::new();
    /// map.write_dot(&mut dot).unwrap();
    /// assert!(dot.starts_with("digraph") && dot.contains("n -> n_1"));
    /// ```
    pub fn write_dot(&mut self, out: &mut impl Write) -> fmt::Result
    where
        K: fmt::Debug,
    {
        let mut written = out.write_str("digraph downtree {\n  ordering=out\n");
        let complete = self.survey(|walk, Visit { path, first, .. }| {
            if first && written.is_ok() {
                written = draw(out, path, walk.node().summary(), walk.node().keys());
            }
            Ok(())
        });
        written.and(if complete { out.write_str("}\n") } else { Err(fmt::Error) })
    }

    fn audit(&mut self) -> (Stats, Result<(), CheckError>) {
        let mut stats = Stats::default();
        let (mut ordered, mut balanced) = (true, Ok(()));
        let (mut above, mut weight, mut common_weight) = (ABOVE_ROOT, 0, None);
        // The last key passed in order, and whether it was a routing key.
        let mut last: Option<(K, bool)> = None;
        let mut pass = |key: &K, routing: bool| {
            ordered &= last.as_ref().is_none_or(|(last, may_tie)| {
                last < key || (*may_tie && !routing && last.cmp(key).is_eq())
            });
            last = Some((key.clone(), routing));
        };

        let complete = self.survey(|walk, Visit { path, first, boundary }| {
            let (node, summary) = (walk.node(), walk.node().summary());
            if path.is_empty() {
                (above, weight) = (ABOVE_ROOT, 0);
            }
            if first && !(summary.is_nil() && path.is_empty()) {
                let mut children = heapless::Vec::<_, MOST_CHILDREN>::new();
                for child in (0..=node.keys().len()).filter(|_| summary.is_inner()) {
                    _ = children.push(walk.peek(0, child)?);
                }
                balanced = balanced.and(T::inspect(summary, &children, path.is_empty()));
                stats.nodes += 1;
                stats.violations += T::violations(above, summary.label()) as usize;
            }
            (above, weight) = (summary.label(), weight + T::weight(summary.label()));
            if let Some(key) = boundary.and_then(|index| node.keys().get(index)) {
                pass(key, true);
            }
            if !summary.is_inner() {
                node.keys().iter().for_each(|key| pass(key, false));
                stats.len += node.keys().len();
                stats.height = stats.height.max(path.len());
                if *common_weight.get_or_insert(weight) != weight {
                    balanced = balanced.and(Err("all paths weigh the same"));
                }
            }
            Ok(())
        });

        let census = self.tree.seat.arena().census();
        stats.slots = census.slots.inner + census.slots.leaves;
        let verdict = match balanced {
            _ if !ordered => Err(CheckError::Order),
            _ if !complete => Err(CheckError::Balance("the height is at most 256")),
            Err(rule) => Err(CheckError::Balance(rule)),
            _ if stats.len != self.len() => Err(CheckError::Length),
            _ if stats.nodes + census.outside_tree != stats.slots => Err(CheckError::Slots),
            Ok(()) => Ok(()),
        };
        (stats, verdict)
    }

    /// Walks from the root to each leaf in turn, so that it needs no stack of protected nodes.
    /// Returns `false` if the tree is too tall for that.
    fn survey(
        &mut self,
        mut visit: impl FnMut(&Walk<'_, T::Shape<K, V>, P>, Visit<'_>) -> Result<(), Retry>,
    ) -> bool {
        const { assert!(<T::Shape<K, V>>::ARITY <= MOST_CHILDREN) };
        // The way to the next leaf leaves the previous one's at its last index, and then keeps left.
        let mut path = Path::new();
        loop {
            let fork = path.len();
            // The depth of the deepest node on the way that has a later child.
            let next_fork = self.tree.query(|walk| {
                path.truncate(fork);
                let mut next_fork = None;
                loop {
                    let (depth, keys) = (walk.depth(), walk.node().keys().len());
                    let boundary = (depth + 1 == fork).then(|| usize::from(path[depth]) - 1);
                    visit(walk, Visit { path: &path[..depth], first: depth >= fork, boundary })?;
                    if !walk.node().summary().is_inner() {
                        return Ok(Some(next_fork));
                    }
                    if depth == path.len() && path.push(0).is_err() {
                        return Ok(None);
                    }
                    let child = usize::from(path[depth]).min(keys);
                    next_fork = if child < keys { Some(depth) } else { next_fork };
                    walk.descend(child)?;
                }
            });
            let Some(Some(depth)) = next_fork else { return next_fork.is_some() };
            path.truncate(depth + 1);
            path[depth] += 1;
        }
    }
}

/// Writes one node, and the edge from its parent.
fn draw<K: fmt::Debug>(
    out: &mut impl Write,
    path: &[u8],
    node: Summary,
    keys: &[K],
) -> fmt::Result {
    let name = |path| fmt::from_fn(move |f| name(f, path));
    let shape = if node.is_inner() { "ellipse" } else { "box" };
    write!(out, "  {} [shape={shape}, xlabel=\"{:#x}\", label=\"", name(path), node.label())?;
    write!(Escaped(&mut *out), "{keys:?}")?;
    out.write_str("\"]\n")?;
    match path.split_last() {
        Some((_, parent)) => writeln!(out, "  {} -> {}", name(parent), name(path)),
        None => Ok(()),
    }
}

fn name(f: &mut fmt::Formatter<'_>, path: &[u8]) -> fmt::Result {
    f.write_char('n')?;
    path.iter().try_for_each(|child| write!(f, "_{child}"))
}

/// Writes the inside of a DOT string.
struct Escaped<W>(W);

impl<W: Write> Write for Escaped<W> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| match c {
            '"' | '\\' => write!(self.0, "\\{c}"),
            _ => self.0.write_char(c),
        })
    }
}
