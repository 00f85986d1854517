//! Plain linearizability: a backtracking search for an order of instants that explains a history.

use std::collections::HashSet;

use super::ACTORS;
use super::model::Model;
use super::op::{Op, Reply};

/// An operation, and the times on one clock before and after it.
#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub op: Op,
    pub reply: Reply,
    pub start: u64,
    pub end: u64,
}

/// Each actor's calls, in order.
pub type History<'h> = [&'h [Call]; ACTORS];

/// The table once so many of each actor's calls have been explained.
#[derive(Clone, Hash, PartialEq, Eq)]
struct Point {
    explained: [usize; ACTORS],
    model: Model,
}

/// Returns the table that the history leaves, or how many of each actor's calls the best order
/// explains. If there can be more than one such table, the history must end by reading it.
pub fn explain(before: &Model, history: History) -> Result<Model, [usize; ACTORS]> {
    let mut untried = vec![Point { explained: [0; ACTORS], model: before.clone() }];
    let (mut forks, mut best) = (HashSet::new(), [0; ACTORS]);
    while let Some(point) = untried.pop() {
        best = std::cmp::max_by_key(best, point.explained, |calls| calls.iter().sum::<usize>());
        let next = |actor: usize| Some((actor, history[actor].get(point.explained[actor])?));
        let mut calls: heapless::Vec<_, ACTORS> = (0..ACTORS).filter_map(next).collect();
        // The call that ends first is the most promising, and so goes on the stack last.
        calls.sort_unstable_by_key(|(_, call)| std::cmp::Reverse(call.end));
        let Some(&(_, first)) = calls.last() else { return Ok(point.model) };
        calls.retain(|(_, call)| call.start < first.end);
        if calls.len() > 1 && !forks.insert(point.clone()) {
            continue;
        }
        for (actor, call) in calls {
            let mut after = point.clone();
            match after.model.apply(actor, call.op) {
                Some(reply) if reply != call.reply => continue,
                Some(_) => after.explained[actor] += 1,
                None => {}
            }
            untried.push(after);
        }
    }
    Err(best)
}
