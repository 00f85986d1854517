//! No static collection keeps data on a byte that is padding in its type.
//!
//! The language lets such a byte be anything, at first and after each move, though the compiler
//! happens to keep it. With two unstable flags the compiler treats a constant as Miri would, and
//! prints each *hole* in a static as a run of `undef`. `statics.rs` is compiled so, and is then told
//! where its holes are.

#[path = "../support/rustc.rs"]
mod rustc;

use std::fs;
use std::ops::Range;
use std::process::Command;

use rustc::Library;

/// The holes in a static's initialiser, whose other bytes must be zeros.
fn holes(definition: &str) -> Vec<Range<usize>> {
    let (mut holes, mut offset) = (Vec::new(), 0);
    // A run is like `[12 x i8] undef`. With several, a list of their types alone comes first.
    for (length, rest) in definition.split('[').filter_map(|run| run.split_once(" x i8]")) {
        let run = offset..offset + length.parse::<usize>().unwrap();
        match rest.split([' ', ',']).find(|word| !word.is_empty()) {
            None | Some("}>") => continue,
            Some("zeroinitializer") => offset = run.end,
            Some("undef") => (offset, ()) = (run.end, holes.push(run)),
            Some(_) => panic!("a static is not all zeros: {definition}"),
        }
    }
    holes
}

fn assert_no_data_in_holes(build: &str, flags: &str) {
    let library = Library::build(build, flags);
    let mut rustc = library.rustc();
    rustc.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/padding/statics.rs"));
    rustc.env("RUSTC_BOOTSTRAP", "1").args(["--emit=llvm-ir,link", "-Dwarnings"]);
    rustc.args(["-Zextra-const-ub-checks", "-Zuninit-const-chunk-threshold=1000000"]);
    assert!(rustc.arg("-Zinline-llvm=no").status().unwrap().success());

    let code = fs::read_to_string(library.0.join("statics.ll")).unwrap();
    let statics = code.lines().filter_map(|line| line.strip_prefix("@STATIC_")?.split_once(" = "));
    let (mut passed, mut failed) = (0, Vec::new());
    for (name, definition) in statics {
        let bounds = holes(definition).into_iter().flat_map(|hole| [hole.start, hole.end]);
        // A map that has lost its links may well go round in circles.
        let mut program = Command::new("timeout");
        program.arg("20").arg(library.0.join("statics")).arg(name);
        match program.args(bounds.map(|bound| bound.to_string())).status().unwrap().success() {
            true => passed += 1,
            false => failed.push(name),
        }
    }
    assert!(passed > 0 && failed.is_empty(), "{passed} are sound, and these are not: {failed:?}");
}

#[test]
fn no_static_keeps_data_on_padding_on_a_host() {
    assert_no_data_in_holes("padding_wide", "");
}

#[test]
fn no_static_keeps_data_on_padding_on_the_32_bit_paths() {
    assert_no_data_in_holes("padding_narrow", "--cfg downtree_narrow");
}
