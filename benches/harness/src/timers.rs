//! The timer workload on a priority queue.

use crate::adapter::{Queue, TimerSession};
use crate::protocol::{Job, LONGEST_TIMER, Request, Sample};
use crate::threads::for_a_time;
use crate::trial::rng;

/// Runs a job on a queue of so many timers. At first all are due at once, as in a map.
pub fn run(queue: &impl Queue, timers: u64, request: &Request) -> Sample {
    if request.job == Job::Load {
        let mut session = queue.session();
        (0..timers).for_each(|timer| session.push(0, timer));
        return Sample::new();
    }
    assert_eq!(request.job, Job::Timers, "a queue runs nothing else");
    let sample = for_a_time(request, &|thread, clock| {
        let (mut session, mut rng) = (queue.session(), rng(request, thread));
        clock.repeat(|_| {
            let (deadline, timer) = session.pop().expect("timers are pending");
            session.push(deadline + rng.u64(1..LONGEST_TIMER), timer);
        })
    });

    let mut session = queue.session();
    let mut pending: Vec<_> = std::iter::from_fn(|| session.pop()).collect();
    assert!(pending.is_sorted_by_key(|&(deadline, _)| deadline), "a pop out of order");
    pending.sort_unstable_by_key(|&(_, timer)| timer);
    assert!(pending.iter().map(|&(_, timer)| timer).eq(0..timers), "a timer was lost");
    pending.into_iter().for_each(|(deadline, timer)| session.push(deadline, timer));
    sample
}
