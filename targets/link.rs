//! The build script of every image: links it by its runtime's script and its own `memory.x`.

use std::env;

fn main() {
    let architecture = env::var("CARGO_CFG_TARGET_ARCH").expect("set by cargo");
    let scripts: &[&str] = match architecture.as_str() {
        "aarch64" => &["image.ld", "memory.x"],
        "riscv32" => &["memory.x", "link.x"],
        // The script of `cortex-m-rt` includes `memory.x` itself.
        _ => &["link.x"],
    };
    for script in scripts {
        println!("cargo::rustc-link-arg-bins=-T{script}");
    }
    println!("cargo::rustc-link-search={}", env!("CARGO_MANIFEST_DIR"));
}
