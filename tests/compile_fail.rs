//! Programs that must not compile, for the sake of soundness.
//!
//! Each has a hole. With one filling it must compile, and with the other it must fail with the
//! given error, so it cannot fail for some other reason. No test depends on a message's layout.

use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const PRELUDE: &str = "
    use std::{cell::Cell, mem::MaybeUninit, rc::Rc, sync::{Arc, MutexGuard}};
    use downtree::{btree::BTree, chromatic::*, template::{self, Nodes, StaticArena, Subtree}};

    fn is_send<T: Send>() {}
    fn is_sync<T: Sync>() {}
    fn sent<T: Send>(_: &T) {}

    type Chain<K> = Nodes<K, K, 1, 1, 1>;
    type Tree<'m> = template::Handle<'m, Chain<u8>>;
";

/// The directory that holds a build of the library.
static LIBRARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("compile_fail");
    let mut build = Command::new(env!("CARGO"));
    build.args(["build", "--quiet", "--offline", "--package=downtree", "--lib", "--target-dir"]);
    assert!(build.arg(&target).status().unwrap().success());
    target.join("debug")
});

/// Compiles the body of a function, and returns the errors, one to a line.
fn compile(body: &str) -> Result<(), String> {
    static PROGRAMS: AtomicU32 = AtomicU32::new(0);
    let mut rustc = Command::new(env::var_os("RUSTC").unwrap_or("rustc".into()))
        .current_dir(&*LIBRARY)
        .args(["-", "--edition=2024", "--crate-type=lib", "--emit=metadata", "-Awarnings"])
        .args(["--error-format=short", "--extern=downtree=libdowntree.rlib", "-Ldependency=deps"])
        .arg(format!("--crate-name=program{}", PROGRAMS.fetch_add(1, Relaxed)))
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let program = format!("{PRELUDE} fn program(tree: &mut Tree, other: &mut Tree) {{ {body} }}");
    rustc.stdin.take().unwrap().write_all(program.as_bytes()).unwrap();
    let output = rustc.wait_with_output().unwrap();
    output.status.success().then_some(()).ok_or(String::from_utf8_lossy(&output.stderr).into())
}

/// `program` compiles with `sound` in place of `HOLE`, and fails with `error` given any `unsound`.
#[track_caller]
fn assert_rejects(error: &str, program: &str, sound: &str, unsound: &[&str]) {
    compile(&program.replace("HOLE", sound)).unwrap_or_else(|errors| panic!("{sound}: {errors}"));
    for filling in unsound {
        let errors = compile(&program.replace("HOLE", filling)).expect_err(filling);
        assert!(errors.contains(error), "{filling}: {errors}");
    }
}

const UNMET_BOUND: &str = "E0277";
const MOVED: &str = "E0382";
const DROPPED_WHILE_BORROWED: &str = "E0505";
const ESCAPES: &str = "E0521";
const TOO_SHORT_LIVED: &str = "E0597";
const CONST_PANIC: &str = "E0080";

/// A type that is not `Sync`, and one that is not `Send`.
const HALF_SAFE: &[&str] = &["Cell<u8>", "MutexGuard<'static, u8>"];

#[test]
fn sharing_needs_keys_and_values_that_are_send_and_sync() {
    for program in [
        "is_sync::<StaticMap<HOLE, u8, 1, 1>>()",
        "is_sync::<StaticMap<u8, HOLE, 1, 1>>()",
        "is_sync::<Map<HOLE, u8>>()",
        "is_sync::<Map<u8, HOLE>>()",
        "is_sync::<Set<HOLE>>()",
        "is_sync::<StaticArena<Chain<HOLE>, 1, 1, 1>>()",
        "is_send::<Handle<HOLE, u8>>()",
        "is_send::<Handle<u8, HOLE>>()",
        "is_send::<template::Handle<Chain<HOLE>>>()",
    ] {
        assert_rejects(UNMET_BOUND, program, "Arc<u8>", HALF_SAFE);
    }
}

#[test]
fn sending_a_map_needs_keys_and_values_that_are_send() {
    for map in
        ["StaticMap<HOLE, u8, 1, 1>", "StaticMap<u8, HOLE, 1, 1>", "Map<HOLE, u8>", "Map<u8, HOLE>"]
    {
        assert_rejects(UNMET_BOUND, &format!("is_send::<{map}>()"), "Cell<u8>", &["Rc<u8>"]);
    }
}

#[test]
fn an_attempt_stays_on_its_thread() {
    let program = "tree.update(|walk| Ok(sent(&HOLE)));";
    assert_rejects(
        UNMET_BOUND,
        program,
        "walk.depth()",
        &["walk", "walk.llx(0)?.0", "walk.llx(0)?.0.leaf(0)?"],
    );
}

#[test]
fn a_handle_cannot_outlive_its_map() {
    let program = "let map = StaticMap::<u8, u8, 1, 1>::new(); let handle = map.handle(); HOLE";
    assert_rejects(DROPPED_WHILE_BORROWED, program, "drop(handle); drop(map);", &["drop(map);"]);
}

#[test]
fn a_map_has_its_buffer_to_itself() {
    let program = "
        let mut buffer = vec![MaybeUninit::uninit()];
        let map = Map::<u8, u8>::new_in(&mut buffer, 1, 1);
        HOLE;
        drop(buffer);";
    assert_rejects(DROPPED_WHILE_BORROWED, program, "drop(map)", &["()"]);
}

#[test]
fn a_map_cannot_outlive_what_its_entries_borrow() {
    let program = "
        let early = String::new();
        let map = StaticMap::<u8, &String, 1, 1>::new();
        let late = String::new();
        map.handle().unwrap().insert(0, &HOLE);";
    assert_rejects(TOO_SHORT_LIVED, program, "early", &["late"]);
}

#[test]
fn lifetimes_in_keys_and_values_cannot_be_shortened() {
    for holder in [
        "Handle<'m, &'x u8, u8>",
        "Handle<'m, u8, &'x u8>",
        "&'m Map<'m, u8, &'x u8>",
        "&'m StaticMap<&'x u8, u8, 1, 1>",
        "template::Handle<'m, Chain<&'x u8>>",
    ] {
        let (from, to) = (holder.replace("'x", "'long"), holder.replace("'x", "HOLE"));
        let program = format!("fn cast<'m, 'long: 'm>(holder: {from}) -> {to} {{ holder }}");
        assert_rejects("lifetime", &program, "'long", &["'m"]);
    }
}

#[test]
fn a_reference_cannot_leave_a_closure() {
    for call in [
        "get_with(&0, |value| kept = Some(HOLE))",
        "retain(|_, value| kept.replace(HOLE).is_some())",
    ] {
        let program =
            format!("fn keep(map: &mut Handle<u8, u8>) {{ let mut kept = None; map.{call}; }}");
        assert_rejects(ESCAPES, &program, "*value", &["value"]);
    }
}

#[test]
fn an_iterator_has_its_handle_to_itself() {
    let program =
        "fn both(map: &mut Handle<u8, u8>) { let entries = map.iter(); HOLE; entries.count(); }";
    assert_rejects("E0499", program, "entries.size_hint()", &["map.clear()"]);
}

#[test]
fn nothing_of_an_attempt_outlives_it() {
    let program = "let mut kept = None; tree.update(|mut walk| Ok(kept = Some(HOLE)));";
    let unsound = [
        "walk",
        "walk.stamp()?",
        "walk.llx(0)?.0",
        "walk.llx(0)?.1",
        "walk.llx(0)?.0.llx(Subtree::nil())?.0.keys()",
        "walk.llx(0)?.0.llx(Subtree::nil())?.1",
    ];
    assert_rejects(ESCAPES, program, "walk.node().summary()", &unsound);
}

#[test]
fn a_subtree_belongs_to_one_update() {
    let program = "tree.update(|walk| {
        let mut foreign = Some(walk.llx(0)?.1);
        Ok(other.update(|walk| {
            let (update, own) = walk.llx(0)?;
            update.scx(HOLE)
        }))
    });";
    assert_rejects(ESCAPES, program, "own", &["foreign.take().unwrap()"]);
}

#[test]
fn a_stamp_belongs_to_one_walk() {
    let program = "tree.query(|walk| {
        let foreign = walk.stamp()?;
        Ok(other.query(|walk| {
            let own = walk.stamp()?;
            walk.validate(HOLE)
        }))
    });";
    assert_rejects(ESCAPES, program, "own", &["foreign"]);
}

#[test]
fn a_subtree_a_walk_and_an_update_are_used_once() {
    let program = "tree.update(|walk| {
        let (mut update, old) = walk.llx(0)?;
        let new = update.inner(0, [], [old])?;
        HOLE;
        update.scx(new)
    });";
    let unsound = ["update.inner(0, [], [old])", "walk.llx(0)", "update.scx(Subtree::nil())"];
    assert_rejects(MOVED, program, "update.vlx()", &unsound);
}

#[test]
fn a_node_cannot_be_read_after_the_walk_has_moved() {
    let program = "tree.query(|walk| {
        let node = walk.node();
        HOLE;
        Ok(node.keys().len())
    });";
    assert_rejects("E0502", program, "walk.peek(0, 0)", &["walk.descend(0)", "walk.restart()"]);
}

#[test]
fn a_leaf_cannot_be_filled_after_the_scx() {
    let program = "tree.update(|walk| {
        let (mut update, old) = walk.llx(0)?;
        let leaf = update.leaf(0)?;
        HOLE
    });";
    let (before, after) =
        ("leaf.push(0, 0); update.scx(old)", "update.scx(old).map(|()| _ = leaf.push(0, 0))");
    assert_rejects(DROPPED_WHILE_BORROWED, program, before, &[after]);
}

#[test]
fn an_impossible_static_size_does_not_compile() {
    let program = "static MAP: StaticMap<u8, u8, HOLE> = StaticMap::new();";
    assert_rejects(CONST_PANIC, program, "8, 256", &["8, 0", "8, 257", "{ 1 << 30 }, 1"]);
    let program = "static TREE: StaticArena<Nodes<u8, u8, HOLE>, 1, 1, 1> = StaticArena::new();";
    assert_rejects(CONST_PANIC, program, "256, 1, 1", &["0, 1, 1", "257, 1, 1", "1, 65536, 1"]);
    let program = "use downtree::{flat::Flat, map};
        static MAP: map::StaticMap<u8, u8, HOLE> = map::StaticMap::new();";
    let unsound = ["9, 1, Flat<8>", "8, 1, Flat<65536>"];
    assert_rejects(CONST_PANIC, program, "8, 1, Flat<8>", &unsound);
    let program = "fn take(_: downtree::map::Map<u8, u8, BTree<HOLE>>) {}";
    assert_rejects(UNMET_BOUND, program, "8", &["5"]);
}
