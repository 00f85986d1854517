# shellcheck shell=bash
# The bugs that tests/mutate plants in the tables, written as in mutants.sh.

plant "table: a published root installed again" narrow table-cycles/map \
    arena/src/table/view.rs \
    'seat.linked.load(Acquire) == new.0' \
    'seat.linked.load(Acquire) == new.0 && false'

plant "table: an entry read without a look at the root" narrow table-stall/map \
    arena/src/table/view.rs \
    $'    table.validate(root)?;\n' \
    ''

plant "table: a root swapped whatever it is" narrow table-stall/timers \
    arena/src/table/view.rs \
    'compare_exchange(old.0, new.0,' \
    'compare_exchange(table.root().0, new.0,'

plant "table: a slot freed under its reader" narrow table-stall/map \
    arena/src/table/seat.rs \
    'slot = seat.writer.pass(seat.reader.pass(slot));' \
    'slot = seat.writer.pass(slot);'

plant "table: a second neighbour freed under its reader" narrow table-schedules/map \
    arena/src/table/seat.rs \
    'slot = seat.writer.pass(seat.reader.pass(slot));' \
    'slot = seat.reader.pass(slot);'

plant "table: a slot taken back without a scan" narrow table-schedules/map \
    arena/src/table/seat.rs \
    $'        self.empty(reader);\n' \
    $'        reader.slot.set(reader.slot.get().vacated());\n'

plant "table: a hand-over that fails and is not tried again" narrow table-relays/map \
    arena/src/table/seat.rs \
    'while self.hazard.load(Acquire) == slot.0 {' \
    'if self.hazard.load(Acquire) == slot.0 {'

plant "table: what was left with a handle outlasts it" test table \
    arena/src/table/storage.rs \
    'listed.chain(self.seats.iter().map(|seat| seat.reader.offered()))' \
    'listed'

plant "table: entries left in free places" test table \
    arena/src/table/draft.rs \
    'while needs_drop::<E>() && !matches!' \
    'while false && !matches!'

plant "table: a restart that goes before equal deadlines" narrow table-schedules/timers \
    src/table/timers.rs \
    'timer.deadline <= *deadline' \
    'timer.deadline < *deadline'

plant "table: a periodic timer that moves by name" narrow table-schedules/timers \
    src/table/timers.rs \
    'Some(from))?, from[BY_NAME]]' \
    'Some(from))?, 0]'

plant "table: a waker refused and not woken" narrow table-crowd/wakers \
    src/table/wakers.rs \
    $'            waker.wake_by_ref();\n' \
    ''

plant "table: a cursor that goes by position in a changed table" narrow table-cycles/map \
    src/table/map/iter.rs \
    'Some(left) if view.is_unchanged() => left,' \
    'Some(left) => left,'

plant "table: a slot kept after a destructor has panicked" test table \
    arena/src/table/seat.rs \
    $'        let _reopen = Finally(|| reader.open());\n        self.empty(reader);' \
    $'        self.empty(reader);\n        let _reopen = Finally(|| reader.open());'

plant "table: a dropped fence after a hazard" loom table::map::an_entry_outlives_its_reader \
    arena/src/table/seat.rs \
    $'has moved on.\n        fence(SeqCst);' \
    'has moved on.'

plant "table: a dropped fence before a scan" loom table::map::an_entry_outlives_its_reader \
    arena/src/table/seat.rs \
    $'`Guard::protect`.\n        fence(SeqCst);' \
    '`Guard::protect`.'

plant "table: a dropped fence after a root is published" loom table:: \
    arena/src/table/view.rs \
    $'sees ours.\n            fence(SeqCst);' \
    'sees ours.'

plant "table: a root swapped without a release" loom table::map::a_new_entry_is_seen_whole \
    arena/src/table/view.rs \
    'new.0, SeqCst, Relaxed)' \
    'new.0, Relaxed, Relaxed)'

plant "table: a hazard cleared without a release" loom table::map::an_entry_outlives_its_reader \
    arena/src/table/seat.rs \
    'self.hazard.store(Slot::NONE.0, Release);' \
    'self.hazard.store(Slot::NONE.0, Relaxed);'

plant "table: a hazard moved without a release" loom table::map::an_entry_outlives_a_reader_that_moves_on \
    arena/src/table/seat.rs \
    'self.hazard.store(slot.0, Release);' \
    'self.hazard.store(slot.0, Relaxed);'

plant "table: a hazard read without an acquire" loom table::map::an_entry_outlives_its_reader \
    arena/src/table/seat.rs \
    'self.hazard.load(Acquire)' \
    'self.hazard.load(Relaxed)'

plant "table: an offer withdrawn before its hazard" narrow table-crowd/map-plain \
    arena/src/table/seat.rs \
    $'nothing on offer.\n        self.unprotect();' \
    $'nothing on offer.\n        let _late = Finally(|| self.unprotect());'
