# shellcheck shell=bash
# The bugs that tests/mutate plants: a name, the suite and check that must catch it, a file, the
# text to replace and its replacement.

plant "a dropped fence after publishing a hazard" loom hazards:: \
    arena/src/reclaim/guards.rs \
    'self.0.of(kind)[slot].store_and_fence(link);' \
    'self.hold(kind, slot, link);'

plant "a dropped fence before a scan" loom hazards:: \
    arena/src/reclaim/hazard.rs \
    'fence(SeqCst);' \
    ''

plant "a hazard not validated against its field" narrow schedules/chromatic-hazard \
    src/template/reader.rs \
    'self.slots.child_unchecked(parent, child).load(Acquire) != link' \
    'false'

plant "a hazard not validated against its parent's mark" narrow schedules/chromatic-hazard \
    src/template/reader.rs \
    'self.slots.header_of(Kind::Inner, parent).is_marked()' \
    'false'

plant "a search that restarts without helping" narrow stall/chromatic-hazard \
    src/template/reader.rs \
    'Err(met_mark(self.seat, parent))' \
    'Err(Retry)'

plant "a published tag reused after a wrap" narrow laps/chromatic-hazard \
    arena/src/scx/tags.rs \
    'if !by_owners &&' \
    'if true ||'

plant "a node's generation not advanced" narrow cycles/chromatic-hazard \
    arena/src/node/header.rs \
    'self.state.store(state, Release);' \
    'self.state.store(0, Release);'

plant "a stamp that ignores wraps" narrow cycles/chromatic-hazard \
    src/template/bookmark.rs \
    ' && self.wraps == Some(self.seat.wraps())' \
    ''

plant "a snapshot that does not validate its leaves" narrow schedules/chromatic-hazard \
    src/map/scan.rs \
    'stamps.into_iter().try_for_each(|stamp| walk.validate(stamp))' \
    'Ok(())'

plant "a node left out of V" narrow schedules/chromatic-hazard \
    src/scx/mod.rs \
    '(0..inner.len()).all(' \
    '(0..inner.len()).filter(|&position| position != 2).all('

plant "a helper that does not check that the SCX is running" narrow stall/chromatic-hazard \
    src/scx/help.rs \
    'self.status.load(Acquire) == self.running' \
    'true'

plant "a wrong weight in W7" narrow stall/chromatic-hazard \
    src/chromatic/steps.rs \
    'Step::W7, Fork::new(w + 1,' \
    'Step::W7, Fork::new(w,'

plant "a reserve for the hazard slots alone" wide crowd/chromatic-hazard \
    arena/src/node/budget.rs \
    'handles * (self.protects + self.at_most()) - self.sheds' \
    'handles * self.protects'

plant "a refusal of a key that has arrived meanwhile" narrow cycles/chromatic-hazard \
    src/map/edit.rs \
    'walk.confirm().map(|()| Ended::Full)' \
    'Ok(Ended::Full)'

plant "a refusal after one pass over the credits" narrow cycles/chromatic-hazard \
    arena/src/quota/mod.rs \
    'watched && self.bank.watch.holds(index)' \
    'true'

plant "nodes freed one epoch after their removal" narrow schedules/btree4-quiescence \
    arena/src/reclaim/quiescence.rs \
    '+ EPOCHS - WAIT)' \
    '+ EPOCHS - 1)'

plant "an LLX that retries without helping" shipped signals/chromatic-hazard \
    src/scx/mod.rs \
    'Err(help::met_frozen(seat, tag))' \
    'Err(Retry)'

plant "a descriptor's generation not advanced" wide schedules/chromatic-hazard \
    arena/src/scx/tags.rs \
    '(own.status.load(Relaxed) | LOW_BITS).wrapping_add(1)' \
    'LOW_BITS + 1'

plant "a slot not read again after a displacement" narrow reclaimers/chromatic-hazard \
    arena/src/reclaim/hazard.rs \
    'place.set(displaced);' \
    'place.set(displaced); if !displaced.is_nil() { break; }'

plant "a helper that does not publish the expected tag" narrow laps/chromatic-hazard \
    src/scx/help.rs \
    'tags.publish(awaited, Tag(expected));' \
    ''

plant "a helper that does not publish the SCX's tag" narrow laps/chromatic-hazard \
    src/scx/help.rs \
    'tags.publish(helped, tag);' \
    ''

plant "a tag trusted that its owner is about to reuse" narrow laps/chromatic-hazard \
    arena/src/scx/tags.rs \
    '!warn(owner, info, tag)' \
    'false'

plant "the end of a scan not validated" narrow scans/btree4-hazard \
    src/map/scan.rs \
    'return walk.validate(previous).map(|()| true);' \
    'return Ok(true);'

plant "a restart that counts wraps anew" narrow scans/chromatic-hazard \
    src/template/walk.rs \
    'wraps: self.wraps,' \
    'wraps: None,'

plant "a scan that reads a leaf before it stamps it" narrow scans/chromatic-quiescence \
    src/map/scan.rs \
    'stamp = Some(walk.stamp()?);' \
    'stamp = None;'

plant "a cache of finished tags that ignores the seat" wide seats/chromatic-hazard \
    arena/src/scx/tags.rs \
    'Tag(known.get()).seat() == tag.seat() && ' \
    ''

plant "a watch spoiled for the first 32 seats alone" narrow seats/chromatic-hazard \
    arena/src/sync/watch.rs \
    'if first >= handles {' \
    'if first >= handles.min(32) {'
