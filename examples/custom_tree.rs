//! A lock-free Patricia trie for longest-prefix match, written on the template.
//! `docs/template.md` walks through it.
//!
//!     cargo run --release --example custom_tree

#![forbid(unsafe_code)]

use std::thread;

use downtree::template::{Exhausted, Handle, Nodes, Retry, StaticArena, Subtree, Update, Walk};

/// The addresses whose first `len` bits are those of `bits`. The other bits are 0.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Prefix {
    bits: u32,
    len: u32,
}

impl Prefix {
    fn new(address: u32, len: u32) -> Self {
        Self { bits: address & !u32::MAX.unbounded_shr(len), len }
    }

    /// The longest prefix that covers both.
    fn common(self, other: Self) -> Self {
        let agreed = (self.bits ^ other.bits).leading_zeros();
        Self::new(self.bits, agreed.min(self.len).min(other.len))
    }

    fn covers(self, other: Self) -> bool {
        self.common(other) == self
    }

    /// The child of this prefix's fork that `other` belongs below, if any.
    fn branch(self, other: Self) -> Option<usize> {
        let next_bit = || (other.bits << self.len >> 31) as usize;
        self.covers(other).then(|| if other == self { EXACT } else { next_bit() })
    }
}

type Port = u16;

/// A leaf is one route. An inner node is a fork: a prefix and three children, of which at most one
/// is nil. Children 0 and 1 hold the longer prefixes, by their next bit.
type Trie = Nodes<Prefix, Port, 3, 1, 1>;

/// The child of a fork that holds the route for the fork's own prefix.
const EXACT: usize = 2;
/// The trie needs no balance, so its nodes need no label.
const NO_LABEL: u16 = 0;

/// One thread's access to the routing table.
struct Routes<'m>(Handle<'m, Trie>);

impl Routes<'_> {
    /// Adds a route, or changes its port.
    fn insert(&mut self, prefix: Prefix, port: Port) -> Result<(), Exhausted> {
        self.0.update(|mut walk| {
            walk.descend_by(|fork| fork.keys()[0].branch(prefix))?;
            let neighbour = walk.node().keys().first().copied().filter(|&found| found != prefix);

            let (mut update, old) = walk.llx(0)?;
            let leaf = update.leaf(NO_LABEL)?.push(prefix, port).finish();
            let Some(neighbour) = neighbour else {
                // Nil, an empty leaf or the same route gives way to the new leaf.
                update.llx(old)?;
                return update.scx(leaf);
            };

            // The old subtree stays as it is, beside the new leaf below a new fork.
            let common = prefix.common(neighbour);
            let mut children = [const { Subtree::nil() }; 3];
            for (below, subtree) in [(prefix, leaf), (neighbour, old)] {
                children[common.branch(below).expect("`common` covers both")] = subtree;
            }
            let fork = update.inner(NO_LABEL, [common], children)?;
            update.scx(fork)
        })
    }

    /// Removes a route, and returns its port.
    fn remove(&mut self, prefix: Prefix) -> Result<Option<Port>, Exhausted> {
        self.0.update(|mut walk| {
            walk.descend_by(|fork| fork.keys()[0].branch(prefix))?;
            let Some((_, port)) = route(&walk).filter(|&(found, _)| found == prefix) else {
                return Ok(None);
            };
            if walk.depth() == 0 { remove_root(walk) } else { remove_from_fork(walk) }?;
            Ok(Some(port))
        })
    }

    /// The port of the longest prefix that covers `address`.
    ///
    /// The route was in the table during the call, and no longer one was there throughout.
    fn look_up(&mut self, address: u32) -> Option<Port> {
        let host = Prefix::new(address, 32);
        self.0.query(|walk| {
            while walk.node().summary().is_inner()
                && let Some(child) = walk.node().keys()[0].branch(host)
            {
                if !walk.peek(0, EXACT)?.is_nil() {
                    walk.bookmark(EXACT..EXACT + 1);
                }
                walk.descend(child)?;
            }
            if !route(walk).is_some_and(|(found, _)| found.covers(host)) {
                // Fall back on the last route that was passed, if there was one.
                walk.resume(false)?;
            }
            Ok(route(walk).filter(|(found, _)| found.covers(host)).map(|(_, port)| port))
        })
    }
}

/// The route that the walk is at, if it is at one.
fn route(walk: &Walk<Trie>) -> Option<(Prefix, Port)> {
    Some((*walk.node().keys().first()?, *walk.node().values().first()?))
}

/// A field never goes back to nil, so an empty leaf stands for the empty table.
fn remove_root(walk: Walk<Trie>) -> Result<(), Retry> {
    let (mut update, old) = walk.llx(0)?;
    update.llx(old)?;
    let empty = update.leaf(NO_LABEL)?.finish();
    update.scx(empty)
}

/// Replaces the fork above the walk's leaf by one without the leaf, or by its last other child.
fn remove_from_fork(walk: Walk<Trie>) -> Result<(), Retry> {
    let place = walk.turn(0);
    let (mut update, old) = walk.llx(1)?;
    let (fork, mut children) = update.llx(old)?;
    let mut children = [(); 3].map(|()| children.next().expect("a fork has three fields"));
    let mut take = |child: usize| std::mem::replace(&mut children[child], Subtree::nil());
    update.llx(take(place))?;

    let (one, other) = ((place + 1) % 3, (place + 2) % 3);
    let (kept, also_kept) = (take(one), take(other));
    let new = if update.peek(&kept)?.is_nil() {
        copy_top(&mut update, also_kept)?
    } else if update.peek(&also_kept)?.is_nil() {
        copy_top(&mut update, kept)?
    } else {
        (children[one], children[other]) = (kept, also_kept);
        update.inner(NO_LABEL, [fork.keys()[0]], children)?
    };
    update.scx(new)
}

/// Only a new node may be swapped in, so a subtree that moves up has its top node copied.
fn copy_top<'a>(update: &mut Update<'a, Trie>, top: Subtree<'a>) -> Result<Subtree<'a>, Retry> {
    let (node, children) = update.llx(top)?;
    if node.summary().is_inner() {
        update.inner(NO_LABEL, [node.keys()[0]], children)
    } else {
        Ok(update.leaf(NO_LABEL)?.extend(node.keys(), node.values()).finish())
    }
}

const THREADS: usize = 4;
const ROUTES_EACH: usize = 64;
const ROUTES: usize = THREADS * ROUTES_EACH;

/// Each route is a leaf, and each fork has at least two children.
static TABLE: StaticArena<Trie, { ROUTES - 1 }, ROUTES, THREADS> = StaticArena::new();

/// Changes the routes of one network at random, and compares every answer with a plain list's.
fn exercise(network: u32) -> Result<(), Exhausted> {
    let mut routes = Routes(TABLE.handle().expect("there is a handle for each thread"));
    let mut list: Vec<(Prefix, Port)> = Vec::new();
    let mut random = fastrand::Rng::with_seed(network.into());
    for _ in 0..100_000 {
        let address = network << 24 | random.u32(..) & 0x00c3_0301;
        let matches = list.iter().filter(|(prefix, _)| prefix.covers(Prefix::new(address, 32)));
        let longest = matches.max_by_key(|(prefix, _)| prefix.len);
        assert_eq!(routes.look_up(address), longest.map(|&(_, port)| port));

        if list.len() > random.usize(..ROUTES_EACH) {
            let (prefix, port) = list.swap_remove(random.usize(..list.len()));
            assert_eq!(routes.remove(prefix)?, Some(port));
        } else {
            let (prefix, port) = (Prefix::new(address, random.u32(8..=32)), random.u16(..));
            routes.insert(prefix, port)?;
            list.retain(|&(other, _)| other != prefix);
            list.push((prefix, port));
        }
    }
    for (prefix, port) in list {
        assert_eq!((routes.remove(prefix)?, routes.remove(prefix)?), (Some(port), None));
    }
    Ok(())
}

fn main() {
    thread::scope(|threads| {
        for network in 0..THREADS as u32 {
            threads.spawn(move || exercise(network).expect("the arena fits the worst case"));
        }
    });
    println!("{THREADS} threads shared one trie, and every answer matched a linear search");
}
