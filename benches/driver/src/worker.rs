//! Building, starting and talking to the processes that hold the maps.

use std::env;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use harness::protocol::{Request, Sample, Setup};

use crate::structures::{Kind, Structure};

/// How long a worker may be silent, beyond its trial's length, before it is taken to hang.
const PATIENCE: Duration = Duration::from_secs(90);

/// Compiles the named worker programs: beside this one, or else in another checkout.
pub fn build<'a>(programs: impl Iterator<Item = &'a str>, checkout: Option<&Path>) -> Result<()> {
    let mut cargo = Command::new(env!("CARGO"));
    match checkout {
        Some(other) => cargo.current_dir(other.join("benches")).env("CARGO_TARGET_DIR", "target"),
        None => cargo.current_dir(env!("CARGO_MANIFEST_DIR")),
    };
    cargo.args(["build", "--release", "--workspace"]);
    let status = cargo.args(programs.flat_map(|program| ["--bin", program])).status();
    let status = status.context("there is no such checkout, or no cargo")?;
    ensure!(status.success(), "the workers did not build");
    Ok(())
}

pub struct Worker {
    process: Child,
    lines: Receiver<String>,
    patience: Duration,
}

impl Worker {
    pub fn start(structure: Structure, setup: Setup, before: Option<&Path>) -> Result<Self> {
        let program = match before.filter(|_| structure.kind == Kind::Before) {
            Some(checkout) => checkout.join("benches/target/release").join(structure.program()),
            None => env::current_exe()?.with_file_name(structure.program()),
        };
        let mut process = Command::new(program)
            .args([structure.name.trim_end_matches("-before"), &serde_json::to_string(&setup)?])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let output = BufReader::new(process.stdout.take().context("no pipe")?);
        let (sender, lines) = mpsc::channel();
        thread::spawn(move || {
            let mut lines = output.lines().map_while(Result::ok);
            lines.try_for_each(|line| sender.send(line))
        });
        Ok(Self { process, lines, patience: PATIENCE })
    }

    pub fn send(&mut self, request: &Request) -> Result<()> {
        self.patience = PATIENCE + request.warm_up + request.duration;
        let input = self.process.stdin.as_mut().context("no pipe")?;
        Ok(writeln!(input, "{}", serde_json::to_string(request)?)?)
    }

    pub fn receive(&mut self) -> Result<Sample> {
        let line = self.next_line()?.context("it ended without an answer")?;
        Ok(serde_json::from_str(&line)?)
    }

    /// Tells the worker to check its map and end.
    pub fn dismiss(&mut self) {
        self.process.stdin = None;
    }

    /// Waits for the verdict of a dismissed worker.
    pub fn join(&mut self) -> Result<()> {
        ensure!(self.next_line()?.is_none(), "it answered unasked");
        Ok(())
    }

    /// `None` if the worker has ended well.
    fn next_line(&mut self) -> Result<Option<String>> {
        match self.lines.recv_timeout(self.patience) {
            Ok(line) => Ok(Some(line)),
            Err(RecvTimeoutError::Timeout) => bail!("it hung"),
            Err(RecvTimeoutError::Disconnected) => {
                let status = self.process.wait()?;
                ensure!(status.success(), "it ended with {status}");
                Ok(None)
            }
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // It has usually ended already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
