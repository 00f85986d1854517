//! Builds an image of one map, and runs tools on it.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, process};

use crate::Result;
use crate::table::Row;

pub const WITH_CAS: &str = "riscv32imac-unknown-none-elf";
pub const WITHOUT_CAS: &str = "riscv32imc-unknown-none-elf";
pub const CORTEX_M3: &str = "thumbv7m-none-eabi";

/// A built image. Its file goes when it is dropped.
pub struct Image(PathBuf);

impl Image {
    /// Builds `package` for the row's map, with more `variables` and `options` for cargo.
    pub fn build(
        row: &Row,
        package: &str,
        target: &str,
        variables: &[(&str, &str)],
        options: &[&str],
    ) -> Result<Self> {
        let (keys, handles) = (row.keys.to_string(), row.handles.to_string());
        let choice = [("COST_MAP", &*row.map), ("COST_KEYS", &keys), ("COST_HANDLES", &handles)];
        Self::build_as(
            &format!("{}-{keys}", row.map),
            package,
            target,
            &[&choice, variables].concat(),
            options,
        )
    }

    /// The same for any package. `name` tells the image from others of that package.
    pub fn build_as(
        name: &str,
        package: &str,
        target: &str,
        variables: &[(&str, &str)],
        options: &[&str],
    ) -> Result<Self> {
        let directory = PathBuf::from(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()));
        // Every map's image is built under one name, so two runs at once must take turns.
        fs::create_dir_all(&directory)?;
        let turn = fs::File::create(directory.join("cost.lock"))?;
        turn.lock()?;

        let status = Command::new("bash")
            .args(["-c", r#"source ./toolchain.sh && cross_cargo "$@""#, "bash", target])
            .args(["build", "--quiet", "--locked", "--release", "-p", package])
            .args(options)
            .envs(variables.iter().copied())
            .status()?;
        if !status.success() {
            return Err(format!("{package} does not build for {target}").into());
        }
        let built = directory.join(target).join("release").join(package);
        let kept = built.with_extension(format!("{name}-{}", process::id()));
        fs::copy(built, &kept)?;
        Ok(Self(kept))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// The command that boots it on one RISC-V hart, for at most `TIME_LIMIT` seconds.
    pub fn emulator(&self) -> Command {
        let limit = env::var("TIME_LIMIT").unwrap_or("300".into());
        let mut command = Command::new("timeout");
        command.args(["--foreground", "--kill-after=5", &limit, "qemu-system-riscv32"]);
        command.args("-M virt -bios none -nographic -nic none -serial none".split(' '));
        command.args(["-monitor", "none", "-semihosting", "-kernel"]).arg(&self.0);
        command.stdin(Stdio::null());
        command
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.0);
    }
}

/// What the command prints, if it succeeds.
pub fn output(command: &mut Command) -> Result<String> {
    let output = command.stderr(Stdio::inherit()).output()?;
    let text = String::from_utf8(output.stdout)?;
    if !output.status.success() {
        return Err(format!("{command:?} ended with {}:\n{text}", output.status).into());
    }
    Ok(text)
}
