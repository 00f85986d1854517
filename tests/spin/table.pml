/* Three handles make calls on a table::StaticMap. `run` sets up each search. */

#define HANDLES 3
#define GUARDS 6
#define MOST_ENTRIES 3
#define KEYS 3

/* A call is one of these letters and a key. */
#define GET 'g'
#define INSERT 'i'
#define REMOVE 'r'
#define POP 'p'
#define INSERT_IF 'f'
#define SPLIT 's'
#define MERGE 'm'
#define CLEAR 'c'
#define ANY '?'

/* An entry is a key and a value: 0 if it was there before the race, and else its writer's number. */
#define new_entry(key) ((key) << 2 | (racing -> me + 1 : 0))
#define key_of(entry) ((entry) >> 2)
#define is_original(entry) ((entry) != NONE && (entry) % 4 == 0)
/* Answers other than entries. */
#define CONFLICT 254
#define FULL 255

/* The bugs that can be planted. `run` reads this list, with the property that each must break. */
#define NO_TAG_SKIPPED 1             /* no_root_recurs */
#define ONE_PASS_FOR_A_TAG 2         /* no_root_recurs */
#define NO_SECOND_LOOK_AT_THE_ROOT 3 /* no_root_recurs */
#define ROOT_STORED 4                /* linearizable */
#define ORDER_KEPT 5                 /* each_order_has_one_owner */
#define NO_VALIDATION 6              /* entries_outlive_readers */
#define VALIDATED_TOO_SOON 7         /* entries_outlive_readers */
#define NO_HAND_OVER 8               /* entries_outlive_readers */
#define NO_SECOND_LOOK_AT_A_HAZARD 9 /* entries_outlive_readers */
#define HANDED_OVER_BY_A_STORE 10    /* each_slot_has_one_owner */
#define CLOSED_IN_TWO_STEPS 11       /* each_slot_has_one_owner */
#define CLOSED_WITH_A_HAZARD 12      /* no_scan_waits */
#define TAKEN_BACK_WITHOUT_A_SCAN 13 /* entries_outlive_readers */
#define WRITERS_NOT_SCANNED 14       /* entries_outlive_readers */
#define ONE_GUARD_FOR_BOTH 15        /* entries_outlive_readers */
#define LEFT_AS_VACANT 16            /* each_entry_is_dropped_once */
#define LEFTOVERS_LEFT 17            /* nothing_is_left_over */

/* The search's settings, which never change. They come from the environment, so one build serves. */
hidden byte bug, capacity, needs_drop;
hidden byte scripts[64]; /* 16 bytes each: the calls before the race, and then each handle's. */

byte root, places[12], entries[10];
byte linked[HANDLES], hazard[GUARDS], offer[GUARDS];
/* Each handle's own: the slots of its closed guards, its order, and the order that it is reading. */
byte own[GUARDS], order[HANDLES], viewed[HANDLES];
#define NO_ORDER 4

bool racing;
byte finished;

#include "engine.pml"
#include "properties.pml"

inline choose_call() {
    call = scripts[next];
    key = scripts[next + 1] - '0';
    next = next + 2;
    if
    :: call == ANY ->
        if
        :: call = GET :: call = INSERT :: call = REMOVE :: call = INSERT_IF
        :: call = SPLIT :: call = MERGE :: call = POP :: call = CLEAR
        fi
    :: else
    fi;
    if
    :: call == POP || call == CLEAR -> key = 0
    :: call != POP && call != CLEAR && key == ANY - '0' -> if :: key = 1 :: key = 2 fi
    :: else
    fi
}

/* The call ends without a change, unless the view is stale. */
inline reply(with) {
    check(linearizable, stale || expected == with)
}

/* src/table/map/write.rs, and `get`. */
inline attempt_on_one_key() {
    if :: call != POP -> find(key) :: else fi;
    if :: call == INSERT_IF && !stale && !found -> around() :: else -> answer = found fi;
    if
    :: stale
    :: else ->
        if
        :: call == GET || call == REMOVE && !found || call == POP && length == 0 -> reply(answer)
        :: call == INSERT_IF && found -> reply(CONFLICT)
        :: (call == INSERT || call == INSERT_IF) && !found && length == capacity -> reply(FULL)
        :: else ->
            if
            :: call == REMOVE || call == POP -> length--; to = length
            :: else ->
                write_entry(writer, key);
                to = at;
                if :: !found -> at = length; length++ :: else fi
            fi;
            found = NONE;
            exchange(true);
            if :: stale -> drop_entry(writer) :: else -> drop_view(); tidy() fi
        fi
    fi
}

/* src/table/map/replace.rs, and `clear`. A split replaces a key by itself and the next. A merge does
 * the reverse. Both need the old entries to have their first values. */
#define OLD (call == CLEAR -> 0 : (call == SPLIT -> 1 : 2))
#define NEW (call == CLEAR -> 0 : (call == SPLIT -> 2 : 1))

inline attempt_with_a_draft() {
    new_draft();
    length = (call == CLEAR -> 0 : length);
    do
    :: nth < OLD + NEW && !stale && !answer ->
        sought = key + (nth < OLD -> nth : nth - OLD);
        find(sought);
        sought = 0;
        if
        :: nth < OLD && is_original(found) -> found = NONE; leave_out()
        :: nth >= OLD && !found -> if :: nth == OLD -> to = at :: else -> at++ fi
        :: else -> answer = CONFLICT
        fi;
        nth++
    :: else -> nth = 0; break
    od;
    if
    :: stale || answer -> reply(answer)
    :: !stale && !answer && length + NEW > capacity -> reply(FULL)
    :: else -> nth = NEW; commit(nth); nth = 0
    fi
}

proctype handle(byte me) {
    byte reader = 2 * me, writer = 2 * me + 1;
    byte next = (me == 0 -> 0 : 16 * me + 16), call, key, answer, expected;
    byte length, at, to, found, seen, taken[2], i, nth, sought;
    bool stale;

    atomic {
        me == 0 || racing;
        do
        :: scripts[next] ->
            choose_call();
            do
            ::  view();
                expect();
                if
                :: call == SPLIT || call == MERGE || call == CLEAR -> attempt_with_a_draft()
                :: else -> attempt_on_one_key()
                fi;
                d_step { answer = NONE; expected = NONE; found = NONE; at = 0; to = 0 };
                drop_view();
                if :: stale -> stale = false :: else -> break fi
            od;
            call = 0;
            key = 0
        :: !scripts[next] && !racing -> racing = true; next = 16
        :: else -> break
        od;
        if :: needs_drop -> tidy() :: else fi;
        finished++;
        if :: finished == HANDLES -> finish() :: else fi;
end:    false
    }
}

init {
    atomic {
        c_code {
            char *s = (char *) scripts;
            if (sscanf(getenv("SEARCH"), "%hhu %hhu %hhu %15s %15s %15s %15s",
                    &bug, &capacity, &needs_drop, s, s + 16, s + 32, s + 48) < 6)
                abort();
        };
        for (n : 0 .. HANDLES - 1) {
            order[n] = n + 1;
            viewed[n] = NO_ORDER;
            relies[n] = true;
            own[2 * n + 1] = VACANT + capacity + 2 * n + 1;
            offer[2 * n] = VACANT + capacity + 2 * n + 2
        }
        run handle(0);
        run handle(1);
        run handle(2)
    }
}
