# shellcheck shell=bash
# The bugs that tests/mutate plants: a name, the suite and check that must catch it, a file, the
# text to replace and its replacement. More files may follow.

plant "a dropped fence after publishing a hazard" loom hazards::a_child_outlives_its_reader::hazard \
    arena/src/reclaim/guards.rs \
    'self.0.of(kind)[slot].store_and_fence(link);' \
    'self.hold(kind, slot, link);'

plant "a dropped fence before a scan" loom hazards::a_child_outlives_its_reader::hazard \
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
    ' && wraps == Some(self.seat.wraps())' \
    ''

plant "a snapshot that does not validate its leaves" narrow scans/chromatic-hazard \
    src/map/scan.rs \
    'stamps.into_iter().try_for_each(|stamp| walk.validate(stamp))' \
    'Ok(())'

plant "a node left out of V" narrow schedules/chromatic-hazard \
    src/scx/mod.rs \
    'outline.order().all(' \
    'outline.order().filter(|&position| position != 2).all('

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

plant "a warning after which the tag is not read again" narrow laps/chromatic-hazard \
    arena/src/scx/tags.rs \
    'info.load(Acquire) == tag.0 && owner' \
    'owner'

plant "an obstacle that is not noted" narrow crowd/chromatic-hazard \
    src/scx/help.rs \
    'marker.map_or(ANYONE,' \
    'marker.map_or(NONE,'

plant "one leaf fewer in the reserve" test reserve \
    arena/src/memory/plan.rs \
    'for_leaves.reserve(handles))' \
    'for_leaves.reserve(handles) - 1)'

plant "a quarter fewer leaves in the reserve" test reserve \
    arena/src/memory/plan.rs \
    'for_leaves.reserve(handles))' \
    'for_leaves.reserve(handles) - for_leaves.reserve(handles) / 4)'

plant "a quarter fewer inner nodes in the reserve" test reserve \
    arena/src/memory/plan.rs \
    'for_inner.reserve(handles))' \
    'for_inner.reserve(handles) - for_inner.reserve(handles) / 4)'

plant "a length that ignores the saved counts" narrow cycles/flat-hazard-plain \
    arena/src/quota/tally.rs \
    'if self.round.load(SeqCst) == round { self.saved.load(SeqCst) } else { count }' \
    'count'

plant "a length that ignores a later round" narrow cycles/flat-hazard-plain \
    arena/src/quota/tally.rs \
    'same if same == round => return sum,' \
    '_ if true => return sum,'

plant "a flat update that swaps out whatever leaf is there" narrow schedules/flat-hazard-plain \
    src/scx/mod.rs \
    '.replace(old, new, SeqCst) {' \
    '.swap(new, SeqCst).eq(&old) && false {'

plant "a flat map that is full one key early" narrow schedules/flat-hazard-plain \
    src/map/edit.rs \
    'len > credit.quota().total()' \
    'len >= credit.quota().total()'

plant "a flat map that takes a key too many" narrow schedules/flat-hazard-plain \
    src/map/edit.rs \
    'len > credit.quota().total()' \
    'len > (credit.quota().total() + 1).min(T::MOST_KEYS)'

plant "a quick flush that ignores the hazard slots" narrow schedules/flat-hazard-plain \
    arena/src/reclaim/hazard.rs \
    'any_hazard(team, kind, |link| link == retired)' \
    'false'

plant "a free list whose head is not read again" narrow reclaimers/chromatic-hazard \
    arena/src/store/pool.rs \
    'self.freed.load(Acquire) == head' \
    'true'

plant "a node adopted by two handles" narrow reclaimers/flat-hazard-plain \
    arena/src/reclaim/hazard.rs \
    'let link = cell.swap(Link::NIL, Acquire);' \
    'let link = cell.load(Acquire); cell.store(Link::NIL, Relaxed);'

plant "a backlog freed all at once" narrow backlog \
    arena/src/reclaim/quiescence.rs \
    '_ = free_expired(team, kind, MOST_FREED_AT_FLUSH)' \
    '_ = free_expired(team, kind, usize::MAX)'

plant "a shortage ended by freeing the whole backlog" narrow backlog \
    arena/src/seat.rs \
    'P::drain(self.team(), kind, MOST_FREED);' \
    'P::drain(self.team(), kind, usize::MAX);'

plant "a look-up that retries under quiescence" narrow cycles/btree4-quiescence \
    src/template/reader.rs \
    '        if P::HAZARDS {' \
    '        if true {'

plant "a cleanup that stops when its violation has moved up" narrow schedules/btree4-hazard \
    src/btree/steps.rs \
    '_ => Remains::At(new.name()),' \
    '_ => Remains::Nothing,'

plant "a replaced leaf that helpers do not mark" wide cycles/btree4-hazard \
    src/scx/mod.rs \
    'if old.is_nil() { 0 } else { Outline::ONE_LEAF }' \
    '0'

# For the loom models.

plant "a wait of two epochs" loom epochs::a_node_outlives_a_stale_pin \
    arena/src/reclaim/quiescence.rs \
    'const WAIT: u32 = 3;' \
    'const WAIT: u32 = 2;'

plant "expired nodes taken without a compare-and-swap" loom epochs::an_expired_node_goes_to_one_seat \
    arena/src/reclaim/quiescence.rs \
    'if list.replace(first, next, Relaxed) {' \
    $'list.store(next, Relaxed);\n        {'

plant "the rest of an expired list lost" loom epochs::two_seats_take_nodes_off_one_expired_list \
    arena/src/reclaim/quiescence.rs \
    'if list.replace(first, next, Relaxed) {' \
    'if list.replace(first, Link::NIL, Relaxed) {'

plant "a dropped fence after a pin" loom hazards::a_root_outlives_its_reader::quiescence \
    arena/src/reclaim/quiescence.rs \
    'store_and_fence(own.post(), epoch + 1);' \
    'own.post().store(epoch + 1, Release);'

plant "no last look at the free list" loom pool::nobody_is_refused_while_a_slot_is_free \
    arena/src/store/mod.rs \
    'may_have_unused = false;' \
    $'may_have_unused = false;\n                if stock.free() < builds {\n                    return;\n                }'

plant "a last look at the free list that is not ordered" loom pool::nobody_is_refused_while_a_slot_is_free \
    arena/src/store/pool.rs \
    'let mut used = self.used.load(Acquire);' \
    'let mut used = self.used.load(Relaxed);'

plant "a free list whose head is not protected" loom pool::the_head_cannot_return_under_a_slow_taker::hazard \
    arena/src/store/pool.rs \
    $'            protect(head);\n' \
    ''

plant "a slot freed without a release" loom pool::a_released_slot_brings_the_rest_of_the_list::quiescence \
    arena/src/store/pool.rs \
    'self.freed.replace(head, link, Release)' \
    'self.freed.replace(head, link, Relaxed)'

plant "a warning that is not given" loom tags::a_warned_tag_does_not_return_unnoticed \
    arena/src/scx/tags.rs \
    'owner.warned.store(1, Relaxed);' \
    'owner.warned.store(0, Relaxed);'

plant "a dropped fence after a warning" loom tags::a_warned_tag_does_not_return_unnoticed \
    arena/src/scx/tags.rs \
    $'owner.warned.store(1, Relaxed);\n    fence(SeqCst);' \
    'owner.warned.store(1, Relaxed);'

plant "a warning that ignores an SCX in progress" loom tags::a_warned_tag_does_not_return_unnoticed \
    arena/src/scx/tags.rs \
    ' && owner.status.load(Acquire) != tag.status(Phase::InProgress)' \
    ''

plant "a block opened despite a helper's tag" loom tags::a_tag_does_not_return_under_a_sleeping_helper \
    arena/src/scx/tags.rs \
    'if !by_owners && !seats.iter().any(|seat| seat.descriptor().helping.iter().any(holds)) {' \
    'if !by_owners {'

plant "a block opened despite an owner's tag" loom tags::a_tag_does_not_return_under_a_linked_llx::hazard \
    arena/src/scx/tags.rs \
    'if !by_owners && !seats' \
    'if !seats'

plant "a dropped fence between the owners' tags and the helpers'" loom tags::a_tag_moves_from_an_owner_to_its_helper \
    arena/src/scx/tags.rs \
    $'after the owner.\n        fence(SeqCst);' \
    'after the owner.'

plant "a dropped fence as a block opens" loom tags::a_tag_does_not_return_unnoticed_as_its_block_opens \
    arena/src/scx/tags.rs \
    $'in this block.\n        fence(SeqCst);' \
    'in this block.'

plant "a dropped fence after publishing a tag" loom tags::a_tag_does_not_return_under_a_sleeping_helper \
    arena/src/scx/tags.rs \
    $'`open_block`.\n            fence(SeqCst);' \
    '`open_block`.'

plant "a round stored without a release" loom tally::the_length_counts_no_more_than_the_updates_in_progress \
    arena/src/quota/tally.rs \
    'self.round.store(round, Release);' \
    'self.round.store(round, Relaxed);'

plant "a count stored without a release" loom tally::the_length_counts_no_more_than_the_updates_in_progress \
    arena/src/quota/tally.rs \
    'self.count.store(count.wrapping_add_signed(change), Release);' \
    'self.count.store(count.wrapping_add_signed(change), Relaxed);'

plant "a flat swing without a release" loom maps::growth::flat::quiescence \
    src/scx/mod.rs \
    $'.replace(old, new, SeqCst) {\n        seat.back_off();' \
    $'.replace(old, new, Relaxed) {\n        seat.back_off();'

plant "a node handed over without a release" loom hazards::a_retired_node_moves_from_one_scan_to_another \
    arena/src/reclaim/hazard.rs \
    'cell.swap(link, AcqRel)' \
    'cell.swap(link, Relaxed)'

plant "a helper that commits below a removed node" loom scx::a_helper_aborts_an_scx_below_a_removed_node::hazard \
    src/scx/help.rs \
    $'or is over.\n                return Some(Phase::Aborted);' \
    $'or is over.\n                return Some(Phase::Committed);'

plant "a helper that does not publish its node" loom scx::a_late_helper_spares_a_reused_slot \
    src/scx/help.rs \
    $'        self.seat.guards().publish(link.kind(), slot, link);\n' \
    ''

plant "a wrap of a generation that is not counted" loom stamps::a_stamp_fails_once_its_slot_is_reused \
    arena/src/node/header.rs \
    $'            on_wrap();\n' \
    ''

plant "a peek that is not validated" loom scx::a_peek_never_shows_a_reused_slot::hazard \
    src/template/update.rs \
    'subtree.origin == NEW || self.linked.unchanged(subtree.origin.parent());' \
    'true;'

plant "no helping before a walk" loom scx::a_reader_helps_to_remove_a_marked_leaf::hazard \
    src/scx/help.rs \
    'if !S::Budget::ONE_LEAF && seat.scratch().obstacle.get() != NONE {' \
    'if false {'

plant "queue: a push that ignores equal keys" narrow schedules/queue-flat \
    src/queue/handle.rs \
    '.is_eq().then_some(before.turn)' \
    '.is_gt().then_some(before.turn)'

plant "queue: a push that overwrites one with its turn" narrow stall/queue-flat \
    src/queue/handle.rs \
    'found.map_or(Verdict::Store, |_| Verdict::Keep)' \
    'found.map_or(Verdict::Store, |_| Verdict::Store)'

plant "queue: a slot that forgets the high word of its turn" narrow schedules/queue-flat \
    src/queue/handle.rs \
    '*vacancy.note() = (high, low);' \
    '*vacancy.note() = (high & 0, low);'

plant "queue: a ticket that ignores its slot" narrow schedules/queue-flat \
    src/queue/handle.rs \
    'slot| slot == ticket.slot' \
    'slot| slot == ticket.slot || true'

plant "queue: a reschedule that gives up its room" narrow schedules/queue-flat \
    src/queue/handle.rs \
    '*ticket = enter(' \
    'drop(vacancy); let Some(vacancy) = self.items.claim() else { return false }; *ticket = enter('

plant "queue: an item that a panic strands on its way in" test collections \
    src/queue/handle.rs \
    'drop(self.items.take(slot));' \
    '_ = (self.items, slot);'

plant "slab: a bit that two can take" narrow stall/queue-flat \
    arena/src/slab/mod.rs \
    'Acquire) & 1 << bit == 0' \
    'Acquire) & 0 == 0'

plant "slab: room that is offered before its bit is clear" narrow stall/queue-flat \
    arena/src/slab/mod.rs \
    'taken[self.index / 32].fetch_sub(' \
    'head.used.fetch_sub(1, SeqCst); head.used.fetch_add(1, SeqCst); taken[self.index / 32].fetch_sub('

plant "slab: a reader that leaves without a release" loom slab::the_last_of_two_readers \
    arena/src/slab/sharing.rs \
    'fetch_sub(READER, AcqRel)' \
    'fetch_sub(READER, Relaxed)'

plant "owned: a reader that does not check its index" narrow stall/owned-flat \
    arena/src/slab/sharing.rs \
    'is_wanted().then(' \
    '(is_wanted() || true).then('

plant "owned: remove_if asks about whichever value has the slot" narrow stall/owned-flat \
    src/owned/write.rs \
    'self.values.read(slot, is_in_map,' \
    'self.values.read(slot, || is_in_map() || true,'

plant "owned: a removal that ignores readers" narrow stall/owned-flat \
    arena/src/slab/sharing.rs \
    'const READERS: u32 = PIN - READER;' \
    'const READERS: u32 = 0;'

plant "owned: the first reader to leave drops the value" narrow stall/owned-flat \
    arena/src/slab/sharing.rs \
    '& (ABANDONED | READERS) == ABANDONED | READER {' \
    '& ABANDONED != 0 {'

plant "owned: one spare slot too few" narrow crowd/owned-flat \
    src/indexed.rs \
    'handles.saturating_mul(SPARE)' \
    '(handles - 1).saturating_mul(SPARE)'

plant "shortcuts: a changed value that is inserted after all" narrow stall/flat-hazard-plain \
    src/map/write.rs \
    '} else if aside.is_some() {' \
    '} else if false {'

plant "shortcuts: a visit that repeats a key after a retry" narrow schedules/chromatic-hazard \
    src/map/read.rs \
    'reached.as_ref().map(|_| false).ok_or(retry)' \
    'Err(retry)'

plant "insert_if: the other leaf's parent left out of V" narrow gaps/btree4-hazard \
    src/map/edit.rs \
    'edit.update.link_flank(flank)?;' \
    '_ = (&mut edit, flank);'

plant "insert_if: the other leaf not looked at again" narrow gaps/btree4-hazard \
    src/template/flank.rs \
    $'(field.load(Relaxed) == leaf.link).then_some(()).ok_or(Retry)?;\n        reader.validate(leaf, wraps)?;' \
    ''

plant "insert_if: neighbours from two instants" narrow gaps/btree4-hazard \
    src/template/flank.rs \
    'self.confirm()?;' \
    ''

plant "insert_if: a helper that leaves out the last node" narrow gaps/btree4-hazard \
    src/scx/help.rs \
    'for position in outline.order() {' \
    'for position in outline.order().filter(|&it| it == 0 || outline.removes(it)) {'

plant "insert_if: the fork not frozen first" wide gaps/chromatic-hazard \
    src/template/flank.rs \
    'linked.freeze_from_latest();' \
    ''

plant "a sweep passes a key that it has yet to remove" narrow schedules/btree4-hazard \
    src/map/sweep.rs \
    '                is_past = false;' \
    '                is_past = true;'

plant "a sweep passes the keys after one that goes" narrow schedules/btree4-hazard \
    src/map/sweep.rs \
    'rejected.or(rest.last())' \
    'rest.last()'

plant "a sweep asks again about the keys that stay" narrow schedules/btree4-hazard \
    src/map/sweep.rs \
    'rejected.or(rest.last())' \
    'rejected'

plant "a sweep passes a key whose removal was blocked" narrow schedules/btree4-hazard \
    src/map/sweep.rs \
    'is_past = ended != Ended::Blocked;' \
    'is_past = true;'

plant "flank: the fork published and not regained" narrow forks/chromatic-hazard \
    src/template/flank.rs \
    'reader.regain(fork.node, slots[0], self.wraps)?;' \
    'seat.guards().publish(Kind::Inner, slots[0], fork.node.link);'

plant "flank: the slots not reversed" narrow forks/chromatic-hazard \
    src/template/flank.rs \
    'slots.reverse();' \
    ''

plant "flank: the fork regained with today's count of wraps" narrow forks/chromatic-hazard \
    src/template/flank.rs \
    'slots[0], self.wraps)' \
    'slots[0], Some(seat.wraps()))'

plant "flank: today's count of wraps kept for the SCX" narrow forks/chromatic-hazard \
    src/template/flank.rs \
    'wraps: self.wraps }' \
    'wraps: Some(seat.wraps()) }'

plant "flank: its nodes linked with today's count of wraps" narrow forks/chromatic-hazard \
    src/template/flank.rs \
    'backwards, wraps } = flank;' \
    'backwards, .. } = flank; let wraps = Some(linked.0.wraps());'

plant "flank: each stamp counts the wraps anew" narrow forks/chromatic-hazard \
    src/template/bookmark.rs \
    'self.wraps.get_or_insert_with(|| seat.wraps());' \
    'self.wraps = Some(seat.wraps());'

plant "flank: its two slots not cleared" narrow forks/btree4-hazard \
    src/template/flank.rs \
    'slots.into_iter().for_each(|slot| seat.guards().hold(Kind::Inner, slot, Link::NIL));' \
    ''

plant "contested: the store that ends an SCX" sectioned sections/chromatic-hazard \
    src/scx/mod.rs \
    'contested(|| descriptor.status.store(tag.status(phase), Release));' \
    'descriptor.status.store(tag.status(phase), Release);'

plant "contested: the link to the next node in limbo" sectioned sections/btree4-quiescence \
    arena/src/node/header.rs \
    'contested(|| self.state.store(next.0 << 1 | MARK, Release));' \
    'self.state.store(next.0 << 1 | MARK, Release);'

plant "contested: a failed exchange that writes the word back" sectioned sections/chromatic-hazard \
    arena/src/sync/sectioned.rs \
    '(seen == old).then_some(new)' \
    'Some(if seen == old { new } else { seen })'

plant "helper: the node with the field not protected" narrow helpers \
    src/scx/help.rs \
    'protect(1, parent)?;' \
    ''

plant "helper: a node's mark not looked at" narrow helpers \
    src/scx/help.rs \
    'if !outline.removes(position) {' \
    'if false {'

plant "helper: a mark trusted after the SCX has ended" narrow helpers \
    src/scx/help.rs \
    $'            protect(0, link)?;\n        }' \
    '        }'

plant "helper: the old child not seen in its place" narrow helpers \
    src/scx/help.rs \
    'field.load(Acquire) == old' \
    'true'

plant "bounds: a slot that is Sync for any item" test compile_fail \
    arena/src/slab/mod.rs \
    'unsafe impl<X: Send> Sync for Slot<X> {}' \
    'unsafe impl<X> Sync for Slot<X> {}'

plant "bounds: an owned value read in place though it is not Sync" test compile_fail \
    arena/src/slab/sharing.rs \
    'X: Sync,' \
    '' \
    src/owned/read.rs \
    $'Q: Ord + ?Sized,\n        V: Sync,' \
    'Q: Ord + ?Sized,'

plant "a pass that an inconsistent order leads round in a circle" test disorder \
    src/map/progress.rs \
    'core::mem::replace(&mut self.activity, activity) == activity' \
    'core::mem::replace(&mut self.activity, activity) == activity && false'

plant "a long pass that ends at its first quiet step" test disorder \
    src/map/progress.rs \
    'self.keys = 0;' \
    ''

plant "a long pass that is taken for a circle" test disorder \
    src/map/progress.rs \
    'core::mem::replace(&mut self.activity, activity) == activity' \
    'core::mem::replace(&mut self.activity, activity).is_some()'
