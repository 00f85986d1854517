# shellcheck shell=bash
# The bugs that tests/mutate plants: a name, the suite and check that must catch it, a file, the
# text to replace and its replacement.

plant "a dropped fence after publishing a hazard" loom hazards:: arena/src/seat.rs \
    'self.0[slot].store_and_fence(link);' \
    'self.hold(slot, link);'

plant "a dropped fence before a scan" loom hazards:: arena/src/hazard.rs \
    'fence(SeqCst);' \
    ''

plant "a scan that reads helpers before owners" loom hazards:: arena/src/hazard.rs \
    '[0..HELPER_SLOT, HELPER_SLOT..HAZARD_SLOTS]' \
    '[HELPER_SLOT..HAZARD_SLOTS, 0..HELPER_SLOT]'

plant "a hazard not validated against its field" narrow schedules/chromatic-hazard \
    src/template/reader.rs \
    'if field.load(Acquire) != link {' \
    'if false {'

plant "a hazard not validated against its parent's mark" narrow schedules/chromatic-hazard \
    src/template/reader.rs \
    'if header.is_marked() {' \
    'if false {'

plant "a search that restarts without helping" narrow stall/chromatic-hazard \
    src/template/reader.rs \
    'Err(unsafe { help_remove(self.seat, parent) })' \
    'Err(Retry)'

plant "a descriptor's generation not advanced" wide schedules/chromatic-hazard \
    arena/src/descriptor.rs \
    'generation + 1' \
    'generation.max(1)'

plant "a published tag reused after a wrap" narrow cycles/chromatic-hazard \
    arena/src/descriptor.rs \
    'if !TAGS_CAN_WRAP || !self.is_published(tag) {' \
    'if true {'

plant "a node's generation not advanced" narrow cycles/chromatic-hazard arena/src/node.rs \
    'self.state.store(generation << 1, Release);' \
    'self.state.store(0, Release);'

plant "a stamp that ignores wraps" narrow cycles/chromatic-hazard src/template/bookmark.rs \
    ' && self.seat.generations_hold()' \
    ''

plant "a snapshot that does not validate its leaves" narrow schedules/chromatic-hazard \
    src/map/scan.rs \
    'stamps.into_iter().try_for_each(|stamp| walk.validate(stamp))' \
    'Ok(())'

plant "a node left out of V" narrow schedules/chromatic-hazard src/scx.rs \
    'for position in outline.members() {' \
    'for position in outline.members().filter(|&position| position != 3) {'

plant "a helper that does not check that the SCX is running" narrow stall/chromatic-hazard \
    src/scx.rs \
    '(!HELPING || descriptor' \
    '(true || descriptor'

plant "a wrong weight in W7" narrow stall/chromatic-hazard src/chromatic/steps.rs \
    'Step::W7, Fork::new(w + 1,' \
    'Step::W7, Fork::new(w,'

plant "a reserve for the hazard slots alone" wide crowd/chromatic-hazard arena/src/limits.rs \
    'HAZARD_SLOTS + MAX_RETIRED + MAX_CACHED' \
    'HAZARD_SLOTS'

plant "a refusal of a key that has arrived meanwhile" narrow cycles/chromatic-hazard \
    src/map/edit.rs \
    'walk.llx(0).map(|_| Attempt::Done(' \
    'Ok(()).map(|_| Attempt::Done('

plant "a refusal after one pass over the credits" narrow cycles/chromatic-hazard \
    arena/src/quota.rs \
    'if self.watch.holds(self.index) {' \
    'if true {'

plant "nodes freed one epoch after their removal" narrow schedules/btree4-quiescence \
    arena/src/quiescence.rs \
    '((epoch + 2) % EPOCHS)' \
    '(epoch % EPOCHS)'

plant "an LLX that retries without helping" shipped signals/chromatic-hazard src/scx.rs \
    'return Err(help(seat, tag));' \
    'return Err(Retry);'

plant "a slot not read again after a displacement" narrow reclaimers/chromatic-hazard \
    arena/src/hazard.rs \
    'place.set(displaced);' \
    'place.set(displaced); if !displaced.is_nil() { break; }'

plant "a helper that does not publish the expected tag" narrow laps/chromatic-hazard src/scx.rs \
    'seat.publish_tag(&seat.descriptor().helping[1], Tag(expected));' \
    ''

plant "a helper that does not publish the SCX's tag" narrow laps/chromatic-hazard src/scx.rs \
    'seat.publish_tag(&seat.descriptor().helping[0], tag);' \
    ''

plant "a tag not read again after it is published" narrow laps/chromatic-hazard src/scx.rs \
    'if TAGS_CAN_WRAP && info.load(Acquire) != tag.0 {' \
    'if false {'

plant "the end of a scan not validated" narrow scans/chromatic-hazard src/map/scan.rs \
    'return walk.validate(previous).map(|()| true);' \
    'return Ok(true);'

plant "a restart that watches for wraps anew" narrow scans/chromatic-hazard src/template/walk.rs \
    'watching: self.watching,' \
    'watching: false,'

plant "a cache of finished tags that ignores the seat" wide seats/chromatic-hazard \
    arena/src/descriptor.rs \
    'Tag(known.get()).seat() == tag.seat() && ' \
    ''

plant "a watch spoiled for the first 32 seats alone" narrow seats/chromatic-hazard \
    arena/src/watch.rs \
    '.take(handles.div_ceil(32))' \
    '.take(handles.min(1))'
