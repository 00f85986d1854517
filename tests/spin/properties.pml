/* What must hold. Nothing in the engine depends on these variables. */

byte map[KEYS + 1];   /* Each key's entry in a sequential map. */
byte reading[GUARDS]; /* The slot whose entry may be read, from its validation until the hazard moves. */
bool relies[HANDLES]; /* Whether the handle has seen its linked root again. */

/* A failed assertion shows one of these names. */
hidden byte linearizable, each_slot_has_one_owner, each_order_has_one_owner, each_entry_is_dropped_once;
hidden byte entries_outlive_readers, no_root_recurs, no_scan_waits, nothing_is_left_over;
#define check(property, condition) property = (condition); assert(property)

hidden byte n, name, right, size, before, after;
hidden int met;

#define is_read(slot) (reading[0] == slot || reading[1] == slot || reading[2] == slot \
    || reading[3] == slot || reading[4] == slot || reading[5] == slot)

inline write_entry(guard, its_key) {
    d_step {
        own[guard] = filled(own[guard]);
        check(entries_outlive_readers, !is_read(own[guard]));
        check(each_entry_is_dropped_once, entries[own[guard]] == NONE);
        entries[own[guard]] = new_entry(its_key)
    }
}

inline read_entry(guard) {
    d_step {
        reading[guard] = hazard[guard];
        found = entries[filled(hazard[guard])];
        /* An entry that is being written is not in the map yet. */
        check(entries_outlive_readers, is_full(hazard[guard]) && found && map[key_of(found)] == found)
    }
}

inline both_are_protected(first, second) {
    check(entries_outlive_readers, entries[reading[reader]] == first || first == NONE);
    check(entries_outlive_readers, entries[reading[writer]] == second)
}

/* Also moves an entry out again after a lost race, which is the same to its slot. */
inline drop_entry(guard) {
    d_step {
        if
        :: is_full(own[guard]) ->
            check(entries_outlive_readers, !is_read(own[guard]));
            check(each_entry_is_dropped_once, entries[own[guard]] != NONE);
            entries[own[guard]] = NONE;
            own[guard] = own[guard] | VACANT
        :: else
        fi
    }
}

inline meet(slot) {
    if
    :: slot != NONE ->
        check(each_slot_has_one_owner, !(met >> filled(slot) & 1));
        check(each_entry_is_dropped_once, is_full(slot) == (entries[filled(slot)] != NONE));
        met = met | 1 << filled(slot)
    :: else
    fi
}

/* Runs whenever a slot or an order has changed hands. */
inline audit() {
    d_step {
        met = 1 << order_of(root) | 1 << order[0] | 1 << order[1] | 1 << order[2];
        check(each_order_has_one_owner, met == 15);
        met = 1;
        for (n : 0 .. capacity - 1) { name = slot_at(order_of(root), n); meet(name) }
        for (n : 0 .. GUARDS - 1) {
            meet(own[n]);
            meet(offer[n]);
            /* A scan would go round and round at a hazard that has nothing on offer. */
            check(no_scan_waits, hazard[n] == NONE || offer[n] != NONE)
        }
        check(each_slot_has_one_owner, met == (2 << capacity + GUARDS) - 1)
    }
}

/* What the sequential map would answer now, in `right`. */
inline specify() {
    size = 0;
    before = NONE;
    after = NONE;
    for (n : 1 .. KEYS) {
        size = size + (map[n] != NONE);
        before = (n < key && map[n] -> map[n] : before);
        after = (n > key && !after -> map[n] : after)
    }
    if
    :: call == GET || call == REMOVE -> right = map[key]
    :: call == INSERT -> right = (!map[key] && size == capacity -> FULL : map[key])
    :: call == POP -> right = after
    :: call == INSERT_IF -> right = (map[key] -> CONFLICT : (size == capacity -> FULL : before << 4 | after))
    :: call == SPLIT ->
        right = (!is_original(map[key]) || map[key + 1] -> CONFLICT : (size == capacity -> FULL : NONE))
    :: call == MERGE -> right = (is_original(map[key]) && is_original(map[key + 1]) -> NONE : CONFLICT)
    :: call == CLEAR -> right = NONE
    fi
}

/* A call that changes nothing must answer as of its last view's last look at the root. */
inline expect() {
    d_step { specify(); expected = right }
}

/* One that changes the table must answer as of its swap, and leave what the sequential map has. */
inline installed(is_the_call) {
    d_step {
        for (n : 0 .. HANDLES - 1) { check(no_root_recurs, !relies[n] || linked[n] != root) }
        if
        :: is_the_call ->
            specify();
            check(linearizable, right == (call == POP -> entries[filled(own[writer])] : answer));
            if
            :: call == REMOVE -> map[key] = NONE
            :: call == POP -> map[key_of(right)] = NONE
            :: call == SPLIT -> map[key] = new_entry(key); map[key + 1] = new_entry(key + 1)
            :: call == MERGE -> map[key] = new_entry(key); map[key + 1] = NONE
            :: call == CLEAR -> for (n : 1 .. KEYS) { map[n] = NONE }
            :: else -> map[key] = new_entry(key)
            fi;
            answer = NONE
        :: else
        fi;
        size = 0;
        for (n : 1 .. KEYS) {
            if
            :: map[n] -> check(linearizable, entries[filled(place(order_of(root), size))] == map[n]); size++
            :: else
            fi
        }
        check(linearizable, size == length_of(root))
    };
    audit()
}

/* Once every handle has been dropped. With `audit`, dropping the table drops each entry that is left. */
inline finish() {
    audit();
    d_step {
        for (n : 0 .. GUARDS - 1) { check(each_entry_is_dropped_once, !is_full(own[n])) }
        for (n : length_of(root) .. capacity - 1) {
            check(nothing_is_left_over, !needs_drop || !is_full(place(order_of(root), n)))
        }
        skip
    }
}
