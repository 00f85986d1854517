//! The trials that run on any type of key.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::time::Instant;

use fastrand::Rng;
use hdrhistogram::Histogram;

use crate::adapter::{Session, Subject};
use crate::keys::{self, Keys};
use crate::mixed::{Source, Stream};
use crate::protocol::{Job, Metric, Mix, Request, Sample, Setup};
use crate::threads::{for_a_time, throughput, to_the_end};

/// A map, and what its trials need.
pub struct Bench<M, Y> {
    pub setup: Setup,
    /// The indices that the map starts with, in the order of their insertion.
    pub initial: Vec<u64>,
    keys: Y,
    map: Option<M>,
    zipf_draws: OnceLock<Vec<u32>>,
}

impl<Y: Keys, M: Subject<Y::Key>> Bench<M, Y> {
    pub fn new(setup: Setup, keys: Y) -> Self {
        Self {
            setup,
            initial: keys::subset(setup.range, setup.len),
            keys,
            map: None,
            zipf_draws: OnceLock::new(),
        }
    }

    pub fn map(&self) -> &M {
        self.map.as_ref().expect("the first job makes the map")
    }

    pub fn run(&mut self, request: &Request) -> Sample {
        match request.job {
            Job::Load => self.load(request.threads),
            Job::Ascend => self.ascend(request.threads),
            Job::Uniform(mix) => self.mixed(request, mix, &Source::Uniform),
            Job::Zipf(mix) => {
                let make = || keys::zipf_draws(self.setup.range);
                let source = Source::Recorded(self.zipf_draws.get_or_init(make));
                self.mixed(request, mix, &source)
            }
            Job::Latency(mix) => self.latency(request, mix),
            job => panic!("{job:?} needs integer keys"),
        }
    }

    pub fn stream<'a>(
        &'a self,
        mix: Mix,
        source: &'a Source<'a>,
        rng: Rng,
    ) -> Stream<'a, M::Session<'a>, Y> {
        let session = self.map().session();
        Stream::new(session, &self.keys, self.setup, mix, source, rng)
    }

    pub fn load(&mut self, threads: usize) -> Sample {
        let Setup { range, handles, .. } = self.setup;
        let before = resident_bytes();
        self.renew();
        let (_, elapsed) = to_the_end(threads, &|thread| {
            let share = self.initial.iter().skip(thread as usize).step_by(threads);
            self.insert_all(&mut share.copied())
        });
        let resident = (resident_bytes() - before) / self.initial.len() as f64;
        self.spot_check(self.initial.iter().copied());

        let mut sample = throughput(self.initial.len() as u64, elapsed);
        sample.insert(Metric::FillTime, elapsed.as_secs_f64());
        sample.insert(Metric::Resident, resident);
        if let Some(bytes) = M::reserved(range, handles) {
            sample.insert(Metric::Reserved, bytes as f64 / range as f64);
        }
        sample
    }

    /// The threads take their keys from one counter, as they would sequence numbers.
    fn ascend(&mut self, threads: usize) -> Sample {
        self.renew();
        let (next, end) = (AtomicU64::new(0), self.setup.len as u64);
        let (inserted, elapsed) = to_the_end(threads, &|_| {
            let tickets = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
            self.insert_all(&mut tickets.take_while(|&index| index < end))
        });
        self.spot_check(0..end);
        throughput(inserted, elapsed)
    }

    fn mixed(&self, request: &Request, mix: Mix, source: &Source) -> Sample {
        for_a_time(request, &|thread, clock| {
            let mut stream = self.stream(mix, source, rng(request, thread));
            let operations = clock.repeat(|_| stream.step());
            stream.finish();
            operations
        })
    }

    fn latency(&self, request: &Request, mix: Mix) -> Sample {
        const A_MINUTE: u64 = 60_000_000_000;
        let histogram = || Histogram::<u64>::new_with_max(A_MINUTE, 2).unwrap();
        let all = Mutex::new(histogram());
        let mut sample = for_a_time(request, &|thread, clock| {
            let mut stream = self.stream(mix, &Source::Uniform, rng(request, thread));
            let mut nanoseconds = histogram();
            let operations = clock.repeat(|measured| {
                let start = Instant::now();
                stream.step();
                if measured {
                    nanoseconds.saturating_record(start.elapsed().as_nanos() as u64);
                }
            });
            stream.finish();
            *all.lock().unwrap() += nanoseconds;
            operations
        });
        let all = all.into_inner().unwrap();
        for (metric, quantile) in [
            (Metric::P50, 0.5),
            (Metric::P999, 0.999),
            (Metric::P9999, 0.9999),
            (Metric::Worst, 1.0),
        ] {
            sample.insert(metric, all.value_at_quantile(quantile) as f64 / 1e3);
        }
        sample
    }

    pub fn renew(&mut self) {
        self.map = None;
        self.map = Some(M::new(self.setup.range, self.setup.handles));
    }

    fn insert_all(&self, indices: &mut dyn Iterator<Item = u64>) -> u64 {
        let mut session = self.map().session();
        let inserts = indices.map(|index| session.insert(&self.keys.key(index), index));
        inserts.fold(0, |count, ()| count + 1)
    }

    fn spot_check(&self, indices: impl Iterator<Item = u64>) {
        let mut session = self.map().session();
        for index in indices.step_by(1 + self.setup.len / 1000) {
            let value = session.get(&self.keys.key(index));
            assert_eq!(value, Some(index), "an inserted key is missing");
        }
    }
}

/// A generator that differs by trial and thread, and not by structure.
pub fn rng(request: &Request, thread: u64) -> Rng {
    Rng::with_seed(request.seed << 16 | thread).fork()
}

pub fn resident_bytes() -> f64 {
    let usage = memory_stats::memory_stats().expect("the system reports memory use");
    usage.physical_mem as f64
}
