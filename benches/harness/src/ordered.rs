//! The trials that need scans, pops, sweeps or a paused read. Their keys are dense, so each is its own value.

use std::hint::black_box;
use std::sync::OnceLock;

use crate::adapter::{Ordered, Session, Subject};
use crate::mixed::Source;
use crate::protocol::{
    Call, Job, LONGEST_TIMER, Metric, Mix, Request, SCAN_LENGTH, Sample, Spread,
};
use crate::threads::{for_a_time, throughput, to_the_end};
use crate::trial::{Bench, resident_bytes, rng};

impl<M> Bench<M, Spread>
where
    M: for<'a> Subject<u64, Session<'a>: Ordered>,
{
    pub fn run_ordered(&mut self, request: &Request) -> Sample {
        match request.job {
            Job::Drain => self.drain(request.threads),
            Job::Scan(mix) => self.scan(request, mix),
            Job::Timers => self.timers(request),
            Job::Stall => self.stall(request),
            Job::Bulk(call) => self.bulk(request.threads, call),
            _ => self.run(request),
        }
    }

    fn drain(&mut self, threads: usize) -> Sample {
        self.load(1);
        let (sum, elapsed) = to_the_end(threads, &|_| {
            let mut session = self.map().session();
            let (mut sum, mut previous) = (0, None);
            while let Some(key) = session.pop_first() {
                assert!(previous.replace(key) < Some(key), "a pop out of order");
                sum += key;
            }
            sum
        });
        let expected: u64 = self.initial.iter().sum();
        assert_eq!(sum, expected, "each key is popped once");
        throughput(self.initial.len() as u64, elapsed)
    }

    fn bulk(&mut self, threads: usize, call: Call) -> Sample {
        let all: Vec<_> = (0..self.setup.len as u64).map(|key| (key, key)).collect();
        let stretches: Vec<_> = all.chunks(all.len().div_ceil(threads)).collect();
        match call {
            Call::Fill => self.renew(),
            _ => drop(self.load(1)),
        }
        let (keys, elapsed) = to_the_end(threads, &|thread| {
            let (mut session, own) = (self.map().session(), stretches[thread as usize]);
            let map = session.bulk().expect("the plan has only maps with these calls");
            match call {
                Call::Fill => map.fill(own),
                Call::RemoveRange => map.remove_range(own[0].0..own[0].0 + own.len() as u64),
                Call::Clear => map.clear(),
                Call::Retain => map.retain_even(),
            }
            own.len() as u64
        });
        let mut left = Vec::new();
        self.map().session().scan(0, all.len() + 1, |key, value| left.push((key, value)));
        let stays = |&(key, _): &_| call == Call::Fill || (call == Call::Retain && key % 2 == 0);
        assert!(all.into_iter().filter(stays).eq(left), "{call:?} has left the wrong keys");
        throughput(keys, elapsed)
    }

    fn scan(&self, request: &Request, mix: Mix) -> Sample {
        // Leaves so many keys after the last start that no scan runs out of entries.
        let last_start = (self.setup.range - 10 * SCAN_LENGTH) as u64;
        for_a_time(request, &|thread, clock| {
            let mut stream = self.stream(mix, &Source::Uniform, rng(request, thread));
            let operations = clock.repeat(|_| {
                stream.step_reading(|session, &from, _| {
                    checked_scan(session, from.min(last_start));
                    None
                });
            });
            stream.finish();
            operations
        })
    }

    /// A key is a deadline followed by the timer's number, which keeps it unique.
    fn timers(&self, request: &Request) -> Sample {
        let timers = self.setup.len as u64;
        let sample = for_a_time(request, &|thread, clock| {
            let (mut session, mut rng) = (self.map().session(), rng(request, thread));
            clock.repeat(|_| {
                let due = session.pop_first().expect("timers are pending");
                let next = due + rng.u64(1..LONGEST_TIMER) * timers;
                session.insert(&next, next);
            })
        });
        let mut pending = Vec::new();
        let note = |key, _| pending.push(key % timers);
        self.map().session().scan(0, self.setup.len + 1, note);
        pending.sort_unstable();
        assert!(pending.into_iter().eq(0..timers), "a timer was lost");
        sample
    }

    fn stall(&self, request: &Request) -> Sample {
        let with_sleeper =
            Request { threads: request.threads + 1, warm_up: Default::default(), ..*request };
        let (before, after) = (resident_bytes(), OnceLock::new());
        let mut sample = for_a_time(&with_sleeper, &|thread, clock| {
            if thread == 0 {
                // An optimistic read may call this again when it finds that the map has changed.
                self.map().session().pause_in_read(self.initial[0], || {
                    after.get_or_init(|| {
                        clock.sit_out();
                        resident_bytes()
                    });
                });
                return 0;
            }
            let mut stream = self.stream(Mix::UPDATES, &Source::Uniform, rng(request, thread));
            let operations = clock.repeat(|_| stream.step());
            stream.finish();
            operations
        });
        let growth = after.get().expect("the read paused") - before;
        sample.insert(Metric::Growth, growth / f64::from(1 << 20));
        sample
    }
}

fn checked_scan(session: &mut impl Ordered, from: u64) {
    let (mut least, mut count, mut sound) = (from, 0, true);
    session.scan(from, SCAN_LENGTH, |key, value| {
        sound &= (key >= least) & (value == key);
        least = key + 1;
        count += 1;
    });
    assert!(black_box(sound), "a scan from {from} gave a wrong entry");
    assert_eq!(count, SCAN_LENGTH, "a scan from {from} has a wrong length");
}
