/* The engine in arena/src/table, with one sort. Each `inline` is the function of that name. */

/* Other handles may run here. It comes before each access to memory that they can see. A handle is
 * one `atomic` block, which it leaves only while it waits, and `timeout` waits until all do. */
#define step timeout

/* order.rs */

#define root_of(order, length) ((order) << 2 | (length))
#define length_of(root) ((root) & 3)
#define order_of(root) ((root) >> 2 & 3)
#define with_next_tag(root) (((root) + 16) & 63)

#define NONE 0
#define VACANT 16
#define filled(slot) ((slot) & 15)
#define is_full(slot) ((slot) != NONE && (slot) < VACANT)
#define place(order, at) places[(order) * MOST_ENTRIES + (at)]
#define slot_at(order, at) (place(order, at) == NONE -> VACANT + (at) + 1 : place(order, at))

/* Nobody else can write our own order, and only a view of it can read it. */
#define is_ours (viewed[me] == order[me])
#define views_ours(other) (viewed[(me + other) % HANDLES] == order[me])

inline get(source) {
    if :: !is_ours -> step :: else fi;
    seen = place(viewed[me], source)
}

inline set(target, slot) {
    if :: views_ours(1) || views_ours(2) -> step :: else fi;
    place(order[me], target) = slot;
    seen = NONE
}

/* seat.rs */

inline unprotect(guard) {
    if :: hazard[guard] != NONE -> step :: else fi;
    hazard[guard] = NONE;
    reading[guard] = NONE
}

inline open(guard) {
    step;
    offer[guard] = own[guard];
    own[guard] = NONE
}

inline close(guard) {
    if :: bug != CLOSED_WITH_A_HAZARD -> unprotect(guard) :: else fi;
    if
    :: bug == CLOSED_IN_TWO_STEPS -> step; own[guard] = offer[guard]; step
    :: else -> step; own[guard] = offer[guard]
    fi;
    offer[guard] = NONE;
    audit()
}

inline hand_over(guard, ours) {
    step;
    seen = offer[guard];
    if
    :: seen != NONE ->
        step;
        if
        :: offer[guard] == seen || bug == HANDED_OVER_BY_A_STORE ->
            offer[guard] = own[ours];
            own[ours] = seen;
            audit()
        :: else
        fi
    :: else
    fi;
    seen = NONE
}

inline empty_slot(guard) {
    if
    :: is_full(own[guard]) ->
        do
        :: i < GUARDS ->
            if :: i / 2 != me -> step :: else fi;
            if
            :: hazard[i] == own[guard] && bug != NO_HAND_OVER &&
                !(bug == WRITERS_NOT_SCANNED && i % 2 == 1) ->
                hand_over(i, guard);
                i = (bug == NO_SECOND_LOOK_AT_A_HAZARD -> i + 1 : i)
            :: else -> i++
            fi
        :: else -> i = 0; break
        od;
        drop_entry(guard)
    :: else
    fi
}

/* The start of `with_both_slots`. Its end is `empty_slot` and `open`. */
inline take_both_slots() {
    close(reader);
    if
    :: bug == TAKEN_BACK_WITHOUT_A_SCAN -> drop_entry(reader)
    :: else -> empty_slot(reader)
    fi
}

inline tidy() {
    empty_slot(writer);
    if :: needs_drop -> step :: else fi;
    if
    :: needs_drop && is_full(offer[reader]) -> take_both_slots(); open(reader)
    :: else
    fi
}

/* view.rs */

inline view() {
    step;
    seen = root;
    do
    :: linked[me] != seen ->
        step;
        linked[me] = seen;
        relies[me] = false;
        if :: bug != NO_SECOND_LOOK_AT_THE_ROOT -> step; seen = root :: else fi
    :: else -> break
    od;
    relies[me] = true;
    viewed[me] = order_of(seen);
    length = length_of(seen);
    seen = NONE;
    stale = false
}

inline drop_view() {
    viewed[me] = NO_ORDER;
    length = 0;
    unprotect(reader)
}

/* Leaves the entry in `found`, or sets `stale`. */
inline protect(guard, position) {
    found = NONE;
    if
    :: !stale && position >= 0 && position < length ->
        get(position);
        if :: bug == VALIDATED_TOO_SOON -> step; stale = root != linked[me] :: else fi;
        step;
        hazard[guard] = seen;
        reading[guard] = NONE;
        seen = NONE;
        step;
        if :: bug != NO_VALIDATION && bug != VALIDATED_TOO_SOON -> stale = root != linked[me] :: else fi;
        if :: !stale -> read_entry(guard) :: else fi
    :: else
    fi
}

/* Leaves the key's position in `at`, and its entry in `found`. */
inline find(sought) {
    at = 0;
    i = length;
    do
    :: at < i && !stale ->
        protect(reader, at + i >> 1);
        if :: key_of(found) < sought -> at = (at + i >> 1) + 1 :: else -> i = at + i >> 1 fi
    :: else -> i = 0; break
    od;
    protect(reader, at);
    found = (key_of(found) == sought -> found : NONE);
    at = (stale -> 0 : at)
}

/* Leaves both neighbours in `answer`. */
inline around() {
    open(writer);
    protect(reader, at - 1);
    answer = found << 4;
    if :: bug == ONE_GUARD_FOR_BOTH -> protect(reader, at) :: else -> protect(writer, at) fi;
    answer = answer | found;
    if :: !stale -> both_are_protected(answer >> 4, found) :: else fi;
    found = NONE;
    unprotect(reader);
    close(writer);
    empty_slot(writer)
}

/* Sets `stale` if it fails. Otherwise the first `count` of the writer and the reader get `taken`. */
inline install(count, is_the_call) {
    viewed[me] = NO_ORDER;
    seen = root_of(order[me], length);
    do
    :: i < HANDLES && bug != NO_TAG_SKIPPED ->
        if :: i != me -> step :: else fi;
        if
        :: linked[i] == seen -> seen = with_next_tag(seen); i = (bug == ONE_PASS_FOR_A_TAG -> i + 1 : 0)
        :: else -> i++
        fi
    :: else -> i = 0; break
    od;
    step;
    stale = root != linked[me] && bug != ROOT_STORED;
    if
    :: !stale ->
        root = seen;
        order[me] = (bug == ORDER_KEPT -> order[me] : order_of(linked[me]));
        own[writer] = (count > 0 -> taken[0] : own[writer]);
        own[reader] = (count > 1 -> taken[1] : own[reader]);
        installed(is_the_call)
    :: else
    fi;
    seen = NONE;
    taken[0] = NONE;
    taken[1] = NONE
}

/* With `splice`. The caller has set `length` to the new one. */
inline exchange(is_the_call) {
    step;
    taken[0] = slot_at(viewed[me], at);
    do
    :: i < capacity && i != to ->
        seen = (at <= i && i < to -> i + 1 : (to < i && i <= at -> i - 1 : i));
        get(seen);
        set(i, seen);
        i++
    :: i == to -> i++
    :: else -> i = 0; break
    od;
    set(to, own[writer]);
    at = 0;
    to = 0;
    install(1, is_the_call)
}

/* draft.rs */

inline new_draft() {
    do
    :: i < capacity -> get(i); set(i, seen); i++
    :: else -> i = 0; break
    od;
    viewed[me] = order[me]
}

inline leave_out() {
    to = place(order[me], at);
    length--;
    do
    :: at < length -> get(at + 1); set(at, seen); at++
    :: else -> break
    od;
    to = (bug == LEFT_AS_VACANT -> to | VACANT : to);
    set(length, to);
    to = 0
}

/* One turn of the loop in `write`. */
inline add(turn, position) {
    write_entry(writer - turn, key + turn);
    taken[turn] = slot_at(order[me], length);
    i = length;
    do
    :: i > position -> get(i - 1); set(i, seen); i--
    :: else -> i = 0; break
    od;
    set(position, own[writer - turn]);
    position = 0;
    length++
}

/* Adds `count` entries: `key` at `to`, and the next key at `at`. */
inline commit(count) {
    if :: count == 2 -> unprotect(reader); take_both_slots() :: else fi;
    if :: count > 0 -> add(0, to) :: else fi;
    if :: count > 1 -> add(1, at) :: else fi;
    at = 0;
    install(count, true);
    if
    :: stale -> drop_entry(writer); drop_entry(reader)
    :: else -> unprotect(reader); empty_slot(writer)
    fi;
    if :: count == 2 -> empty_slot(reader); open(reader) :: else fi;
    if :: !stale && needs_drop && bug != LEFTOVERS_LEFT -> take_leftovers() :: else fi
}

/* The loop over `take_leftover`. */
inline take_leftovers() {
    do
    ::  view();
        at = length;
        do
        :: at < capacity -> get(at); if :: is_full(seen) -> break :: else -> at++ fi; seen = NONE
        :: else -> break
        od;
        seen = NONE;
        if
        :: at < capacity -> to = at; exchange(false)
        :: else -> at = 0; step; if :: root == linked[me] -> break :: else fi
        fi;
        drop_view();
        tidy()
    od
}
