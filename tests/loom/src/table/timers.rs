//! The timers. Each starts with its name as its deadline.

use downtree::table::{StaticTimers, TimersHandle};

use super::{CAPACITY, Call, Entries, Reply, numbers, races};
use crate::tracked::Tracked;
use Op::{Deadline, Expire, Set, Stop};

#[derive(Clone, Copy)]
enum Op {
    /// A name and a deadline. It replies with `(is_first, 0)`, and then the timer as it was.
    Set(u8, u8),
    Stop(u8),
    Deadline(u8),
    /// The time, and the deadline that a timer gets if it fires.
    Expire(u8, Option<u8>),
}

impl Call for Op {
    type Table<const HANDLES: usize> = StaticTimers<Tracked, Tracked, CAPACITY, HANDLES>;
    type Handle<'t> = TimersHandle<'t, Tracked, Tracked>;

    const POP: Self = Expire(u8::MAX, None);

    fn add(number: u8) -> Self {
        Set(number, number)
    }

    fn handle<const HANDLES: usize>(table: &Self::Table<HANDLES>) -> Self::Handle<'_> {
        table.handle().unwrap()
    }

    fn run(self, timers: &mut Self::Handle<'_>) -> Reply {
        let new = Tracked::new;
        let timer = match self {
            Set(name, at) => {
                let armed = timers.set(new(name), new(at)).or(Err("full"))?;
                let previous = armed.previous.map(|at| (at.get(), name));
                return Ok([(armed.is_first.into(), 0)].into_iter().chain(previous).collect());
            }
            Stop(name) => timers.stop(&new(name)).map(|at| (at.get(), name)),
            Deadline(name) => timers.deadline(&new(name)).map(|at| (at.get(), name)),
            Expire(now, again) => timers.expire(&new(now), |_, _| again.map(new)).map(numbers),
        };
        Ok(Vec::from_iter(timer))
    }

    fn specify(self, timers: &mut Entries) -> Reply {
        let find = |name| timers.iter().position(|timer| timer.1 == name);
        let timer = match self {
            Set(name, at) => {
                let previous = find(name).map(|from| timers.remove(from));
                (timers.len() < CAPACITY).then_some(()).ok_or("full")?;
                let to = timers.partition_point(|timer| timer.0 <= at);
                timers.insert(to, (at, name));
                return Ok([((to == 0).into(), 0)].into_iter().chain(previous).collect());
            }
            Stop(name) => find(name).map(|from| timers.remove(from)),
            Deadline(name) => find(name).map(|from| timers[from]),
            Expire(now, again) => {
                let due = timers.first().copied().filter(|timer| timer.0 <= now);
                if let Some((_, name)) = due {
                    again.map_or(Stop(name), |at| Set(name, at)).specify(timers)?;
                }
                due
            }
        };
        Ok(Vec::from_iter(timer))
    }
}

races! {
    a_restart_does_not_lose_a_stop: 2, [1, 2], [Set(1, 5)] against [Stop(1)];
    a_timer_is_set_all_through_its_restart: 2, [1, 2], [Set(1, 5)] against [Deadline(1)];
    a_restarted_timer_does_not_fire: 2, [1], [Set(1, 5)] against [Expire(3, None)];
    a_restart_is_not_undone_by_a_period: 2, [1], [Set(1, 5)] against [Expire(3, Some(9))];
    a_timer_fires_or_is_stopped: 2, [1], [Stop(1)] against [Expire(3, None)];
    a_periodic_timer_keeps_its_place: 1, [1, 2, 3], [Expire(1, Some(9))] against [Set(4, 4)];
    equal_deadlines_keep_their_order: 2, [], [Set(1, 5)] against [Set(2, 5)];
    a_stop_survives_a_rewritten_order: 2, [2], [Set(3, 1), Set(3, 0)] against [Stop(2)];
}
