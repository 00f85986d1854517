//! Runs each check in a process of its own, so that a crash or a hang fails only that check.

use std::collections::BTreeMap;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitCode, Output};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Instant;

use crate::checks::Check;
use crate::{Settings, tally};

/// Several times the processor time that the slowest check needs. A busy machine does not use it up.
const CPU_SECONDS: u64 = 60;
/// The limit for a check that hangs without spinning.
const SECONDS: usize = 900;

const BUILD: &str = match (cfg!(downtree_hook), cfg!(downtree_narrow)) {
    _ if cfg!(downtree_sectioned) => "sectioned",
    (true, true) => "narrow",
    (true, false) => "wide",
    (false, _) => "shipped",
};

/// A seed that leads to the case in hand.
static SEED: AtomicU64 = AtomicU64::new(0);

impl Settings {
    /// A seed for each of some independent cases. Should one fail, its seed is the one reported.
    pub fn seeds(self, cases: usize) -> impl Iterator<Item = u64> {
        let cases = (cases * self.scale).div_ceil(self.part);
        let seeds = (0..cases).map(move |case| self.seed.wrapping_add(case as u64));
        // What fails afterwards concerns all the cases.
        let end =
            std::iter::once_with(move || SEED.store(self.seed, Relaxed)).filter_map(|()| None);
        seeds.inspect(|&seed| SEED.store(seed, Relaxed)).chain(end)
    }
}

pub fn in_process(check: &Check, settings: Settings) {
    SEED.store(settings.seed, Relaxed);
    let (name, report) = (check.name.clone(), std::panic::take_hook());
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        eprintln!("{}", replay(&name, Settings { seed: SEED.load(Relaxed), ..settings }));
    }));
    let soft = CPU_SECONDS * settings.scale as u64;
    // SAFETY: these only ask for signals, which end the process.
    unsafe {
        libc::setrlimit(libc::RLIMIT_CPU, &libc::rlimit { rlim_cur: soft, rlim_max: soft + 10 });
        libc::alarm((SECONDS * settings.scale).try_into().unwrap_or(u32::MAX));
    }
    (check.run)(settings);
    tally::print();
}

#[derive(Default)]
struct Results {
    passed: usize,
    failed: usize,
    /// For each family of checks, the sums of their tallies.
    counts: BTreeMap<String, BTreeMap<String, u64>>,
}

pub fn in_children(checks: &[Check], settings: Settings, fail_fast: bool) -> ExitCode {
    println!("{BUILD} build, seed {}", settings.seed);
    let results = Mutex::new(Results::default());
    let cores = thread::available_parallelism().map_or(1, usize::from);
    for (alone, workers) in [(false, cores), (true, 1)] {
        let queue = Mutex::new(checks.iter().filter(|check| check.alone == alone));
        let next = || queue.lock().unwrap().next();
        let work = || {
            while let Some(check) =
                next().filter(|_| !fail_fast || results.lock().unwrap().failed == 0)
            {
                let start = Instant::now();
                let output = in_child(check, settings);
                results.lock().unwrap().record(check, settings, &output, start);
            }
        };
        thread::scope(|scope| (0..workers).for_each(|_| drop(scope.spawn(work))));
    }

    let Results { passed, failed, counts } = results.into_inner().unwrap();
    for (family, counts) in counts {
        println!("{BUILD} {family}, in all:");
        let counted = counts.iter().filter(|(_, count)| **count > 0);
        counted.for_each(|(name, count)| println!("{count:>14} {name}"));
    }
    println!("{passed} passed, {failed} failed");
    if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn in_child(check: &Check, Settings { seed, scale, part }: Settings) -> Output {
    Command::new(std::env::current_exe().unwrap())
        .args(["--in-process", &check.name])
        .args(["--seed", &seed.to_string(), "--scale", &scale.to_string()])
        .args(["--part", &part.to_string()])
        .output()
        .expect("a check starts")
}

impl Results {
    fn record(&mut self, check: &Check, settings: Settings, output: &Output, start: Instant) {
        let (name, seconds) = (&check.name, start.elapsed().as_secs_f32());
        if !output.status.success() {
            self.failed += 1;
            println!("FAILED {name} ({seconds:.1} s)");
            print!("{}", String::from_utf8_lossy(&output.stderr));
            match output.status.signal() {
                Some(libc::SIGABRT) => {}
                Some(libc::SIGXCPU | libc::SIGALRM) => {
                    println!("out of time\n{}", replay(name, settings))
                }
                _ => println!("{}\n{}", output.status, replay(name, settings)),
            }
            return;
        }
        self.passed += 1;
        println!("ok     {name} ({seconds:.1} s)");
        let family = name.split('/').next().unwrap_or(name);
        let sums = self.counts.entry(family.into()).or_default();
        for line in String::from_utf8_lossy(&output.stdout).lines() {
            let (count, name) = line.split_once(' ').expect("a check prints only its tally");
            *sums.entry(name.into()).or_default() += count.parse::<u64>().unwrap();
        }
    }
}

fn replay(name: &str, Settings { seed, scale, .. }: Settings) -> String {
    format!("replay: tests/checks/run {BUILD} --seed {seed} --scale {scale} {name}")
}
