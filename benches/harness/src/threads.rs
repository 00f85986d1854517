//! Starting, timing and stopping the threads of a trial.

use std::sync::Barrier;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crate::protocol::{Metric, Request, Sample};

const WARMING_UP: u8 = 0;
const MEASURING: u8 = 1;
const OVER: u8 = 2;

/// Tells the threads of a timed trial what phase it is in. It shares no cache line with a map.
#[repr(align(128))]
pub struct Clock {
    phase: AtomicU8,
    start: Barrier,
}

impl Clock {
    /// Repeats `operation` until the trial is over, and counts the calls that were measured.
    /// Its argument says whether this one is.
    #[inline]
    pub fn repeat(&self, mut operation: impl FnMut(bool)) -> u64 {
        self.start.wait();
        let mut measured = 0;
        loop {
            let phase = self.phase.load(Relaxed);
            if phase == OVER {
                return measured;
            }
            operation(phase == MEASURING);
            measured += u64::from(phase == MEASURING);
        }
    }

    /// Sleeps through the trial.
    pub fn sit_out(&self) {
        self.repeat(|_| thread::sleep(Duration::from_millis(5)));
    }
}

/// Runs `work` on each thread for the requested time. It is given the thread's number, uses the
/// clock once, and returns how many operations were measured.
pub fn for_a_time(request: &Request, work: &(dyn Fn(u64, &Clock) -> u64 + Sync)) -> Sample {
    let clock =
        Clock { phase: AtomicU8::new(WARMING_UP), start: Barrier::new(request.threads + 1) };
    let mut elapsed = Duration::ZERO;
    let operations = spawn(request.threads, &|thread| work(thread, &clock), || {
        clock.start.wait();
        thread::sleep(request.warm_up);
        let start = Instant::now();
        clock.phase.store(MEASURING, Relaxed);
        thread::sleep(request.duration);
        clock.phase.store(OVER, Relaxed);
        elapsed = start.elapsed();
    });
    throughput(operations, elapsed)
}

/// Runs `work` on each thread to its end. Returns the sum of the results, and the time taken.
pub fn to_the_end(threads: usize, work: &(dyn Fn(u64) -> u64 + Sync)) -> (u64, Duration) {
    let start = Instant::now();
    (spawn(threads, work, || ()), start.elapsed())
}

/// The sample for `operations` done in `elapsed`.
pub fn throughput(operations: u64, elapsed: Duration) -> Sample {
    let rate = operations as f64 / elapsed.as_secs_f64() / 1e6;
    Sample::from([(Metric::Throughput, rate)])
}

/// Threads that can have a core each are pinned, as a trial is too short to wait for the scheduler
/// to spread them.
fn spawn(threads: usize, work: &(dyn Fn(u64) -> u64 + Sync), meanwhile: impl FnOnce()) -> u64 {
    let cores = core_affinity::get_core_ids().filter(|cores| (2..=cores.len()).contains(&threads));
    thread::scope(|scope| {
        let start = |number: usize| {
            let core = cores.as_ref().map(|cores| cores[number]);
            scope.spawn(move || {
                if let Some(core) = core {
                    core_affinity::set_for_current(core);
                }
                work(number as u64)
            })
        };
        let running: Vec<_> = (0..threads).map(start).collect();
        meanwhile();
        running.into_iter().map(|one| one.join().unwrap()).sum()
    })
}
