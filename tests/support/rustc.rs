//! Compiling a program against a build of the library, for the tests that judge the compiler's output.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A build of the library, in a directory that programs are compiled in too.
pub struct Library(pub PathBuf);

impl Library {
    /// Builds it with no feature and these compiler flags, in a directory of this name.
    pub fn build(name: &str, flags: &str) -> Self {
        let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--quiet", "--offline", "--package=downtree", "--lib"]);
        cargo.env("RUSTFLAGS", flags).env("CARGO_INCREMENTAL", "0");
        cargo.env("CARGO_PROFILE_DEV_DEBUG", "false").arg("--target-dir").arg(&target);
        assert!(cargo.status().unwrap().success());
        Self(target.join("debug"))
    }

    /// A call of the compiler that lacks only its input and the kind of output.
    pub fn rustc(&self) -> Command {
        let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()));
        rustc.current_dir(&self.0).args(["--edition=2024", "--error-format=short"]);
        rustc.args(["--extern=downtree=libdowntree.rlib", "-Ldependency=deps"]);
        rustc
    }
}
