//! A helper sleeps while the nodes that it is about to touch are freed.
//!
//! The map's trees always remove the node that an SCX replaces, so some of a helper's precautions
//! matter only where that node lives on. This check therefore has a tree of its own: a chain, written
//! on the template.
//!
//! A helper takes its protection over from the SCX's owner. So the scan here passes the helper's slots
//! before the helper fills them, and the owner's after the owner has emptied them.

use std::cell::{Cell, RefCell};
use std::ptr::{self, NonNull};
use std::rc::Rc;

use downtree::template::{Handle, Nodes, Retry, StaticArena, Subtree, Update, Walk};

use crate::canary::{Canary, Item};
use crate::probes::{self, Probe};
use crate::steps::{self, Task};
use crate::{Settings, tally};
use Edit::{Cut, Push, Renew};

/// Inner nodes with one key and one child, above one leaf.
type Chain = Nodes<Canary, (), 1, 1, 1>;

/// In the order of their seats, which is that of a scan.
const HELPER: usize = 0;
const OWNER: usize = 1;
const THIRD: usize = 2;

/// The keys of the chain's nodes, and of the one that the owner adds.
const TOP: u32 = 1;
const MIDDLE: u32 = 2;
const LEAF: u32 = 3;
const NEW: u32 = 4;

/// More updates than it takes to bring a freed slot back.
const MOST_COPIES: usize = 12;
const RETURNED: [&str; 2] = ["inner slots brought back", "leaf slots brought back"];

/// An update of the node with this key. It does nothing if there is none.
#[derive(Clone, Copy)]
enum Edit {
    /// Puts `NEW` above it, and leaves it in the tree.
    Push(u32),
    /// Replaces it by a copy.
    Renew(u32),
    /// Removes it, and replaces its child by a copy.
    Cut(u32),
}

struct Plot {
    /// The node that the owner pushes onto.
    onto: u32,
    /// What the third handle does before, during and after the owner's SCX.
    edits: [Option<Edit>; 3],
    /// The node that it then copies until that is in its first slot again.
    returns: Option<u32>,
}

const PLOTS: [Plot; 3] = [
    // The node that has the field is freed after the SCX.
    Plot { onto: MIDDLE, edits: [None, None, Some(Renew(TOP))], returns: None },
    // It is removed before it can be frozen, and its slot comes back with the tag that was expected.
    Plot { onto: MIDDLE, edits: [Some(Renew(TOP)), None, None], returns: Some(TOP) },
    // The old child is removed from its new place, and its slot comes back to the field.
    Plot { onto: LEAF, edits: [None, Some(Renew(LEAF)), Some(Cut(NEW))], returns: Some(LEAF) },
];

/// The steps of the owner and of the helper, in each of their turns before the scan.
#[derive(Clone, Copy)]
struct Opening {
    owner: [usize; 2],
    helper: usize,
}

pub fn oversleep(_: Settings) {
    downtree_arena::sync::set_hook(steps::step);
    Probe::observe(probes::observe);
    for plot in &PLOTS {
        let help = |owner| Run::open(plot, Opening { owner: [owner, 0], helper: 0 }).help_alone();
        let idle = help(1);
        // The owner's SCX is its last few steps, and may follow one of the third handle's.
        let length = Run::open(plot, Opening { owner: [0, 0], helper: 0 }).own_alone();
        let is_idle = |&step: &usize| help(step) <= idle;
        let scx: Vec<_> =
            (1..length).rev().skip_while(is_idle).take_while(|it| !is_idle(it)).collect();
        let first = *scx.last().expect("never seen: an SCX that can be helped");
        let length = help(first);
        for more in 0..scx.len() {
            for helper in 0..length {
                let opening = Opening { owner: [first, more], helper };
                let scan = Run::open(plot, opening).steps_to_a_hazard(plot);
                for steps in 0..length - helper {
                    Run::open(plot, opening).overtake(plot, scan, steps);
                }
            }
        }
    }
    tally::require("scans stopped before a hazard", 1000);
    RETURNED.into_iter().for_each(|name| tally::require(name, 1000));
}

struct Stage {
    /// These borrow from the arena, and so are dropped before it.
    handles: [RefCell<Handle<'static, Chain>>; 3],
    _arena: Rc<StaticArena<Chain, 3, 1, 3>>,
    /// Whether the owner's SCX has committed.
    pushed: Cell<bool>,
}

struct Run {
    stage: Rc<Stage>,
    /// The first slot of the node that returns.
    slot: Option<*const Canary>,
    owner: Task,
    helper: Task,
}

impl Run {
    fn open(plot: &'static Plot, opening: Opening) -> Self {
        let stage = Rc::new(Stage::new());
        let slot = plot.returns.map(|key| stage.slot_of(key));
        let mut owner = spawn(&stage, |stage| {
            let meanwhile = || plot.edits[0].into_iter().for_each(|edit| stage.edit(edit));
            stage.pushed.set(stage.try_once(OWNER, Push(plot.onto), meanwhile));
        });
        let mut helper =
            spawn(&stage, |stage| stage.handles[HELPER].borrow_mut().query(|_| Ok(())));
        advance(&mut owner, opening.owner[0]);
        advance(&mut helper, opening.helper);
        advance(&mut owner, opening.owner[1]);
        Self { stage, slot, owner, helper }
    }

    /// The third handle takes its turn, and is about to scan.
    fn scan(&self, plot: &Plot) -> Task {
        plot.edits[1].into_iter().for_each(|edit| self.stage.edit(edit));
        spawn(&self.stage, |stage| stage.handles[THIRD].borrow_mut().reclaim())
    }

    fn help_alone(self) -> usize {
        let steps = self.helper.measure();
        self.owner.finish();
        steps
    }

    fn own_alone(self) -> usize {
        let steps = self.owner.measure();
        self.helper.finish();
        steps
    }

    /// How many steps a scan takes before it reads a slot that makes it hand a node over, or 0.
    fn steps_to_a_hazard(self, plot: &Plot) -> usize {
        let mut scan = self.scan(plot);
        let steps = scan.steps_to(Probe::HandedOver);
        [scan, self.owner, self.helper].into_iter().for_each(Task::finish);
        steps.map_or(0, |steps| steps - 1)
    }

    /// Stops the scan, lets the helper take some steps, and wakes that only when all else is done.
    fn overtake(mut self, plot: &Plot, scan_steps: usize, helper_steps: usize) {
        let mut scan = self.scan(plot);
        advance(&mut scan, scan_steps);
        advance(&mut self.helper, helper_steps);
        self.owner.finish();
        scan.finish();
        let stage = self.stage;
        if let Some(edit) = plot.edits[2] {
            stage.edit(edit);
            stage.handles[THIRD].borrow_mut().reclaim();
        }
        if let Some(key) = plot.returns {
            let is_back = || Some(stage.slot_of(key)) == self.slot;
            (0..MOST_COPIES).take_while(|_| !is_back()).for_each(|_| stage.edit(Renew(key)));
            tally::add(RETURNED[usize::from(key == LEAF)], is_back().into());
            let wake = || _ = self.helper.advance(usize::MAX);
            assert!(stage.try_once(THIRD, Renew(key), wake), "a late helper has frozen a node");
        }
        self.helper.finish();

        let mut keys = vec![TOP, MIDDLE, LEAF];
        if stage.pushed.get() && !matches!(plot.edits[2], Some(Cut(NEW))) {
            keys.insert(keys.partition_point(|&key| key < plot.onto), NEW);
        }
        assert_eq!(stage.keys(), keys);
        tally::add("scans stopped before a hazard", (scan_steps > 0).into());
    }
}

fn spawn(stage: &Rc<Stage>, work: impl FnOnce(&Stage) + 'static) -> Task {
    let stage = Rc::clone(stage);
    Task::spawn(move || work(&stage))
}

fn advance(task: &mut Task, steps: usize) {
    if steps > 0 {
        task.advance(steps);
    }
}

impl Stage {
    /// The helper has met a marked leaf, so its next walk will help whatever SCX is in progress.
    fn new() -> Self {
        steps::grant(1);
        let arena = Rc::new(StaticArena::new());
        // SAFETY: the stage keeps the arena where it is, and drops the handles first.
        let lasting = unsafe { NonNull::from(&*arena).as_ref() };
        let handles = [(); 3].map(|()| RefCell::new(lasting.handle().unwrap()));
        let stage = Self { handles, _arena: arena, pushed: Cell::new(false) };
        let planted = stage.handles[THIRD].borrow_mut().update(|walk| {
            let (mut update, _nil) = walk.llx(0)?;
            let leaf = update.leaf(0)?.push(Canary::new(LEAF), ()).finish();
            let middle = update.inner(0, [Canary::new(MIDDLE)], [leaf])?;
            let top = update.inner(0, [Canary::new(TOP)], [middle])?;
            update.scx(top)
        });
        planted.unwrap();
        stage.handles[HELPER].borrow_mut().query(|walk| {
            find(walk, LEAF)?;
            stage.edit(Renew(LEAF));
            walk.stamp().expect_err("the leaf is marked");
            Ok(())
        });
        stage.handles[THIRD].borrow_mut().reclaim();
        stage
    }

    /// By the third handle.
    fn edit(&self, edit: Edit) {
        while !self.try_once(THIRD, edit, || ()) {}
    }

    /// Calls `meanwhile` just before the SCX. Returns whether there is nothing left to do.
    fn try_once(&self, actor: usize, edit: Edit, mut meanwhile: impl FnMut()) -> bool {
        let (Push(key) | Renew(key) | Cut(key)) = edit;
        let mut attempt = |mut walk: Walk<'_, Chain>| {
            if !find(&mut walk, key)? {
                return Ok(());
            }
            let (mut update, old) = walk.llx(0)?;
            let new = match edit {
                Push(_) => update.inner(0, [Canary::new(NEW)], [old])?,
                Renew(_) => copy(&mut update, old)?,
                Cut(_) => {
                    let child = update.llx(old)?.1.next().unwrap();
                    copy(&mut update, child)?
                }
            };
            meanwhile();
            update.scx(new)
        };
        self.handles[actor].borrow_mut().update(|walk| Ok(attempt(walk).is_ok())).unwrap()
    }

    fn slot_of(&self, key: u32) -> *const Canary {
        let mut third = self.handles[THIRD].borrow_mut();
        third.query(|walk| find(walk, key).map(|_| ptr::from_ref(&walk.node().keys()[0])))
    }

    /// From the top down, while no call is in progress.
    fn keys(&self) -> Vec<u32> {
        self.handles[THIRD].borrow_mut().query(|walk| {
            let mut keys = Vec::new();
            loop {
                walk.stamp().expect("no node in a quiet tree is marked");
                keys.push(walk.node().keys()[0].read());
                if !walk.node().summary().is_inner() {
                    return Ok(keys);
                }
                walk.descend(0)?;
            }
        })
    }
}

/// Moves to the node with this key, and returns whether there is one.
fn find(walk: &mut Walk<'_, Chain>, key: u32) -> Result<bool, Retry> {
    walk.descend_by(|node| (node.keys()[0].read() != key).then_some(0))?;
    Ok(walk.node().keys()[0].read() == key)
}

fn copy<'a>(update: &mut Update<'a, Chain>, old: Subtree<'a>) -> Result<Subtree<'a>, Retry> {
    let (node, children) = update.llx(old)?;
    let key = node.keys()[0].clone();
    match node.summary().is_inner() {
        true => update.inner(0, [key], children),
        false => Ok(update.leaf(0)?.push(key, ()).finish()),
    }
}
