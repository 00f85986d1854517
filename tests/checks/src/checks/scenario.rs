//! Finds calls that are worth stopping: one of each operation, of each rebalancing step and of each
//! path through reclamation.

use std::collections::BTreeSet;
use std::rc::Rc;

use crate::op::{Collection, Kind, Op, Reply, Workload};
use crate::probes::{self, Probe};
use crate::subject::Subject;
use crate::trial::{APART, Image, Size, Trial};

/// The actor that is stopped first. Two more work around it.
pub const VICTIM: usize = 0;
pub const ACTORS: usize = 3;

/// The sizes to try, in keys, and how often to fill and empty each. The smallest tree that shows a
/// feature is the quickest to explore.
const LADDER: [(u32, usize); 5] = [(12, 300), (32, 100), (128, 60), (800, 12), (128, 2000)];

/// A call by the victim, and the way to the state in which it shows its features.
pub struct Scenario {
    pub features: Vec<String>,
    image: Rc<Image>,
    /// The victim's earlier calls. An image has no handles, and so few retired nodes.
    prelude: Vec<Op>,
    pub op: Op,
}

impl Scenario {
    pub fn set_up(&self) -> Rc<Trial> {
        let trial = Trial::from(&self.image);
        self.prelude.iter().for_each(|&op| drop(trial.call(VICTIM, op)));
        Rc::new(trial)
    }
}

struct Explorer {
    missing: BTreeSet<String>,
    scenarios: Vec<Scenario>,
}

/// Scenarios that between them show every feature.
pub fn discover(subject: Subject, seed: u64) -> Vec<Scenario> {
    let mut explorer = Explorer { missing: features(subject), scenarios: Vec::new() };
    for (keys, rounds) in LADDER {
        let size = Size { keys, capacity: keys as usize * 3 / 4, actors: ACTORS };
        let mut load = Workload::new(seed, keys).of(subject.collection);
        explorer.roam(&Trial::new(subject, size), &mut load, rounds);
    }
    assert!(explorer.missing.is_empty(), "never seen: {:?}", explorer.missing);
    explorer.scenarios
}

const PROBES: [Probe; 4] = [Probe::Freed, Probe::Shared, Probe::Reused, Probe::CreditBorrowed];

/// An update that defers rebalancing, and has to take a step all the same.
const FORCED: &str = "forced step";

fn features(subject: Subject) -> BTreeSet<String> {
    let trial = Trial::new(subject, Size { keys: 1, capacity: 1, actors: 1 });
    trial.call(VICTIM, Op::new(Kind::Len, 0, 0));
    let exempt = |name: &str| subject.out_of_reach.iter().any(|step| name.starts_with(step));
    let steps = step_counts(&trial).into_iter().filter(|(name, _)| !exempt(name));
    (steps.map(|(name, _)| format!("step {name}")))
        .chain(subject.collection.kinds().map(|(kind, _)| format!("{kind:?}")))
        .chain(PROBES.map(|probe| format!("{probe:?}")))
        .chain(["overwrite", "refusal", "first key", "last key", "new handle"].map(String::from))
        .chain([FORCED, APART].map(String::from))
        .filter(|feature| can_show(subject, feature))
        .collect()
}

fn can_show(subject: Subject, feature: &str) -> bool {
    match feature {
        "CreditBorrowed" | "Rebalance" => !subject.flat,
        FORCED | APART => !subject.flat && subject.is_map(),
        // Only `reclaim` brings a flat map's slots to the shared list without a race.
        "Shared" | "Reused" => !subject.flat || subject.is_map(),
        "overwrite" => subject.collection != Collection::Queue,
        _ => true,
    }
}

fn step_counts(trial: &Trial) -> Vec<(&'static str, u32)> {
    trial.rig.events(VICTIM).iter().flat_map(|events| events.steps()).collect()
}

impl Explorer {
    /// Fills and empties the map in several orders, in short stretches that each start at an image.
    fn roam(&mut self, trial: &Trial, load: &mut Workload, rounds: usize) {
        let keys = load.keys;
        let kinds: Vec<_> = load.collection.kinds().map(|(kind, _)| kind).collect();
        for round in 0..rounds {
            let mut order: Vec<u32> = (0..keys).collect();
            match round % 8 {
                0 => {}
                4 => order.reverse(),
                _ => load.rng.shuffle(&mut order),
            }
            let mut ops = Vec::new();
            for kind in [Kind::Insert, Kind::Remove] {
                for &key in &order {
                    ops.push(load.op(kind, key));
                    if keys == LADDER[0].0 && load.rng.bool() {
                        let key = load.key();
                        ops.push(load.one_of(&kinds, key));
                    } else if load.rng.u32(..4) == 0 {
                        ops.push(load.any());
                    }
                }
                load.rng.shuffle(&mut order);
            }
            for stretch in ops.chunks(40) {
                if self.missing.is_empty() {
                    return;
                }
                // The others take a share, so that their tags are in the tree too.
                let (theirs, ours) = stretch.split_at(stretch.len() / 8);
                theirs.iter().for_each(|&op| drop(trial.call(load.rng.usize(1..ACTORS), op)));
                let mut ours = ours.to_vec();
                if matches!(round % 8, 4 | 5) {
                    ours.insert(0, Op::defer(true));
                    if self.missing.contains("Rebalance") {
                        ours.push(load.op(Kind::Rebalance, 0));
                    }
                }
                self.stretch(trial, &ours);
            }
        }
    }

    fn stretch(&mut self, trial: &Trial, ops: &[Op]) {
        let image = Rc::new(trial.image());
        for (index, &op) in ops.iter().enumerate() {
            let mut features = observe(trial, op);
            features.retain(|feature| self.missing.remove(feature));
            if !features.is_empty() {
                let (image, prelude) = (Rc::clone(&image), ops[..index].to_vec());
                self.scenarios.push(Scenario { features, image, prelude, op });
            }
        }
    }
}

/// Has the victim make a call, and names the features that it showed.
fn observe(trial: &Trial, op: Op) -> Vec<String> {
    let (steps, probed, len) = (step_counts(trial), PROBES.map(probes::count), trial.rig.len());
    let reply = trial.call(VICTIM, op);
    let changed = trial.rig.len() != len;

    // An operation counts when it does its work, in a map of some size.
    let works = match &reply {
        Reply::Nothing => {
            changed || matches!(op.kind, Kind::Defer | Kind::Reclaim | Kind::DropHandle)
        }
        Reply::Between(..) => changed,
        Reply::Value(_) => op.kind != Kind::Insert,
        Reply::Entry(_) | Reply::Key(_) | Reply::Stored | Reply::Count(1..) => true,
        Reply::Entries(entries) => entries.len() >= 6,
        _ => false,
    };
    let freed = probes::count(Probe::Freed) != probed[0];
    let kind = format!("{:?}", op.kind);
    // A sweep or a fill repeats itself for each key.
    let sized = match op.kind {
        Kind::Fill => op.inserts().len() <= 4 && trial.rig.len() >= len + 3,
        kind if kind.sweeps() => (3..=4).contains(&len),
        _ => len >= 8,
    };
    let mut fired = step_counts(trial);
    fired.retain(|step| step.1 > 0 && !steps.contains(step));
    let shown = [
        (FORCED, changed && trial.defers(VICTIM) && !fired.is_empty()),
        (&*kind, works && sized && (freed || op.kind != Kind::Reclaim)),
        ("overwrite", op.kind == Kind::Insert && matches!(reply, Reply::Value(_))),
        (APART, changed && matches!(reply, Reply::Between(_, it) if it.apart)),
        ("refusal", reply == Reply::Full),
        ("first key", changed && len == 0),
        ("last key", changed && len == 1 && trial.rig.len() == 0),
        ("new handle", steps.is_empty()),
    ];
    let probes = PROBES.iter().zip(probed).filter(|&(&probe, count)| probes::count(probe) != count);
    (shown.into_iter().filter(|(_, shown)| *shown).map(|(name, _)| name.into()))
        .chain(probes.map(|(probe, _)| format!("{probe:?}")))
        .chain(fired.iter().map(|(name, _)| format!("step {name}")))
        .collect()
}
