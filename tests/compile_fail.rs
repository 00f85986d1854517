//! Programs that must not compile, for the sake of soundness.
//!
//! Each has a hole. With one filling it must compile, and with the other it must fail with the
//! given error, so it cannot fail for some other reason. No test depends on a message's layout.

#[path = "support/rustc.rs"]
mod rustc;

use std::io::Write;
use std::process::Stdio;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rustc::Library;

const PRELUDE: &str = "
    use std::{cell::Cell, mem::MaybeUninit, ops::ControlFlow, sync::{Arc, MutexGuard}};
    use downtree::{btree::BTree, chromatic::*, map, owned, queue, table};
    use downtree::template::{self, Nodes, StaticArena, Subtree};

    fn is_send<T: Send>() {}
    fn is_sync<T: Sync>() {}
    fn sent<T: Send>(_: &T) {}

    type Chain<K> = Nodes<K, K, 1, 1, 1>;
    type Tree<'m> = template::Handle<'m, Chain<u8>>;
";

static LIBRARY: LazyLock<Library> = LazyLock::new(|| Library::build("compile_fail", ""));

/// Compiles the body of a function, and returns the errors, one to a line.
fn compile(body: &str) -> Result<(), String> {
    static PROGRAMS: AtomicU32 = AtomicU32::new(0);
    let mut rustc = LIBRARY
        .rustc()
        .args(["-", "--crate-type=lib", "--emit=metadata", "-Awarnings"])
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

/// Which types in a hole make another type `Send`, or `Sync`.
#[derive(Clone, Copy)]
enum If {
    Send,
    Sync,
    SendAndSync,
    Never,
}

impl If {
    /// Some types, each with whether it will do.
    fn fillings(self) -> [(&'static str, bool); 3] {
        [
            ("Arc<u8>", !matches!(self, Self::Never)),
            ("Cell<u8>", matches!(self, Self::Send)),
            ("MutexGuard<'static, u8>", matches!(self, Self::Sync)),
        ]
    }
}

/// For each of these types: when it is `Send`, and when it is `Sync`.
const THREAD_SAFETY: &[(If, If, &[&str])] = &[
    // All the handles of a collection read its keys, and its values if it clones them.
    (
        If::Send,
        If::SendAndSync,
        &[
            "StaticMap<HOLE, u8, 1, 1>",
            "StaticMap<u8, HOLE, 1, 1>",
            "Map<HOLE, u8>",
            "Map<u8, HOLE>",
            "StaticSet<HOLE, 1, 1>",
            "Set<HOLE>",
            "StaticQueue<HOLE, u8, 1, 1>",
            "Queue<HOLE, u8>",
            "StaticOwnedMap<HOLE, u8, 1, 1>",
            "OwnedMap<HOLE, u8>",
            "StaticArena<Nodes<HOLE, u8, 1, 1, 1>, 1, 1, 1>",
            "StaticArena<Nodes<u8, HOLE, 1, 1, 1>, 1, 1, 1>",
            "template::Arena<Nodes<HOLE, u8, 1, 1, 1>>",
            "template::Arena<Nodes<u8, HOLE, 1, 1, 1>>",
            "table::StaticMap<HOLE, u8, 1, 1>",
            "table::StaticMap<u8, HOLE, 1, 1>",
            "table::StaticTimers<HOLE, u8, 1, 1>",
            "table::StaticTimers<u8, HOLE, 1, 1>",
        ],
    ),
    // So a handle shares them, and its own state is for one thread at a time.
    (
        If::SendAndSync,
        If::Never,
        &[
            "Handle<HOLE, u8>",
            "Handle<u8, HOLE>",
            "SetHandle<HOLE>",
            "QueueHandle<HOLE, u8>",
            "OwnedHandle<HOLE, u8>",
            "template::Handle<Nodes<HOLE, u8, 1, 1, 1>>",
            "template::Handle<Nodes<u8, HOLE, 1, 1, 1>>",
            "map::Iter<HOLE, u8, Chromatic>",
            "map::Iter<u8, HOLE, Chromatic>",
            "map::Keys<HOLE, u8, Chromatic>",
            "map::Keys<u8, HOLE, Chromatic>",
            "table::Handle<HOLE, u8>",
            "table::Handle<u8, HOLE>",
            "table::Iter<HOLE, u8>",
            "table::Iter<u8, HOLE>",
            "table::TimersHandle<HOLE, u8>",
            "table::TimersHandle<u8, HOLE>",
        ],
    ),
    // What lies in a slab only moves from one thread to another.
    (
        If::Send,
        If::Send,
        &[
            "StaticQueue<u8, HOLE, 1, 1>",
            "Queue<u8, HOLE>",
            "StaticOwnedMap<u8, HOLE, 1, 1>",
            "OwnedMap<u8, HOLE>",
        ],
    ),
    (If::Send, If::Never, &["QueueHandle<u8, HOLE>", "OwnedHandle<u8, HOLE>"]),
    // These are as a plain value is, and as a reference is.
    (If::Send, If::Sync, &["queue::Ticket<HOLE>", "owned::Removed<HOLE>"]),
    (
        If::Sync,
        If::Sync,
        &["template::Node<Nodes<HOLE, u8, 1, 1, 1>>", "template::Node<Nodes<u8, HOLE, 1, 1, 1>>"],
    ),
    // An attempt works on its handle's state.
    (
        If::Never,
        If::Never,
        &[
            "template::Walk<Chain<HOLE>>",
            "template::Update<Chain<HOLE>>",
            "template::LeafBuilder<Chain<HOLE>>",
        ],
    ),
];

#[test]
fn each_type_is_send_and_sync_exactly_when_that_is_sound() {
    let mut cases = Vec::new();
    for &(send, sync, types) in THREAD_SAFETY {
        for (check, condition) in [("is_send", send), ("is_sync", sync)] {
            for (filling, will_do) in condition.fillings() {
                let case = |name: &&str| format!("{check}::<{}>();", name.replace("HOLE", filling));
                cases.extend(types.iter().map(|name| (case(name), will_do)));
            }
        }
    }
    // It is one program, with a line for each case.
    let lines = cases.iter().map(|(case, _)| format!("\nconst _: fn() = || {{ {case} }};"));
    let errors = compile(&lines.collect::<String>()).unwrap_err();
    let wrong = cases.iter().zip(PRELUDE.lines().count() + 2..).filter(|((_, will_do), line)| {
        let mut its_errors = errors.lines().filter(|error| error.contains(&format!(">:{line}:")));
        if *will_do {
            its_errors.next().is_some()
        } else {
            !its_errors.any(|it| it.contains(UNMET_BOUND))
        }
    });
    let wrong: Vec<_> =
        wrong.map(|((case, will_do), _)| format!("{case} should compile: {will_do}")).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn an_owned_value_must_be_sync_to_be_read_in_place() {
    for call in [
        "get_with(&0, |_| ())",
        "visit(.., |_, _| ControlFlow::Break(()))",
        "remove_if(&0, |_| true)",
        "retain(|_, _| true)",
    ] {
        let program = format!("fn read(map: &mut OwnedHandle<u8, HOLE>) {{ map.{call}; }}");
        assert_rejects(UNMET_BOUND, &program, "Arc<u8>", &["Cell<u8>"]);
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
        "table::Handle<'m, u8, &'x u8>",
        "&'m table::StaticMap<u8, &'x u8, 1, 1>",
        "QueueHandle<'m, u8, &'x u8>",
        "&'m Queue<'m, u8, &'x u8>",
        "&'m StaticOwnedMap<u8, &'x u8, 1, 1>",
        "&'m table::StaticMap<u8, &'x u8, 1, 1>",
        "table::Handle<'m, u8, &'x u8>",
        "table::TimersHandle<'m, u8, &'x u8>",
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
        for handle in ["Handle<u8, u8>", "table::Handle<u8, u8>"] {
            let program =
                format!("fn keep(map: &mut {handle}) {{ let mut kept = None; map.{call}; }}");
            assert_rejects(ESCAPES, &program, "*value", &["value"]);
        }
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
    let program = "use downtree::flat::Flat;
        static MAP: map::StaticMap<u8, u8, HOLE> = map::StaticMap::new();";
    let unsound = ["9, 1, Flat<8>", "8, 1, Flat<65536>"];
    assert_rejects(CONST_PANIC, program, "8, 1, Flat<8>", &unsound);
    let program = "fn take(_: downtree::map::Map<u8, u8, BTree<HOLE>>) {}";
    assert_rejects(UNMET_BOUND, program, "8", &["5"]);
}

#[test]
fn an_impossible_table_does_not_compile_and_the_error_names_the_limit() {
    for (kind, entry) in
        [("StaticMap", "u8, u8,"), ("StaticTimers", "u8, u8,"), ("StaticWakers", "")]
    {
        let program = format!("static IT: table::{kind}<{entry} HOLE> = table::{kind}::new();");
        assert_rejects("1 to 255 handles", &program, "8, 255", &["8, 0", "8, 256"]);
        assert_rejects("at most 32,000", &program, "32_000, 1", &["32_001, 1"]);
    }
}
