//! Named timers on wrapping 32-bit ticks. They are those of `downtree::table::StaticTimers`.

use core::alloc::Layout;
use core::cmp::Ordering;
use core::ffi::c_void;
use core::mem::MaybeUninit;
use core::ptr::NonNull;

use downtree::table;

use crate::buffer::{self, Bytes, Collection, Places};
use crate::status::Status::{self, *};
use crate::{give, size_t};

/// A tick, which comes before the 2³¹ that follow it.
///
/// Two that are just 2³¹ apart thus each come before the other. The timers always compare a deadline
/// that is set with one that is being set, in that order, so the new one goes last.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Tick(u32);

impl Ord for Tick {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.wrapping_sub(other.0).cast_signed().cmp(&0)
    }
}

impl PartialOrd for Tick {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// cbindgen:ignore
type Engine = table::TimersTable<'static, Tick, usize>;
/// cbindgen:ignore
type EngineHandle = table::TimersHandle<'static, Tick, usize>;

/// Timers that any context starts, restarts and stops by name. A name is any word, such as an enum
/// or a pointer. They lie inside the buffer given to `downtree_timers_init`.
///
/// Deadlines are 32-bit ticks, which may wrap. A timer may be up to 2^30 ticks ahead or overdue
/// (DOWNTREE_TIMERS_REACH). Beyond that, timers may fire early, late or out of order. Ticks cannot
/// show which of two timers at opposite limits is the overdue one, so it is taken to be the one that
/// was set first.
pub struct Timers {
    engine: Engine,
    places: Places<TimersHandle>,
}

/// One context's access to timers. It may move between contexts, but no two calls on it may overlap.
pub struct TimersHandle {
    engine: EngineHandle,
}

/// A timer's name and its deadline.
#[repr(C)]
pub struct Timer {
    name: usize,
    deadline: u32,
}

/// What setting a timer did.
#[repr(C)]
pub struct Armed {
    /// The deadline that the timer had if the call returned PRESENT, and otherwise 0.
    previous: u32,
    /// 1 if the call put the timer before every other, so that the alarm may have to move, or else 0.
    /// Let only one context set the hardware alarm. The others pend its interrupt when this is 1.
    is_first: u8,
}

/// Says how many ticks after `deadline` a timer that is due fires again, or 0 to stop it.
///
/// It may be asked about a timer that then does not fire, if another context gets in first, so it
/// should only answer. It must return, and must not change the timers or use the caller's handle.
pub type Period =
    Option<unsafe extern "C" fn(name: usize, deadline: u32, context: *mut c_void) -> u32>;

impl Collection for Timers {
    type Handle = TimersHandle;
    type Capacity = usize;

    fn arena(capacity: usize, handles: usize) -> Option<Layout> {
        Engine::layout(capacity, handles)
    }

    fn new(arena: Bytes, capacity: usize, places: Places<TimersHandle>) -> Option<Self> {
        Some(Self { engine: Engine::new_in(arena, capacity, places.len())?, places })
    }
}

/// Gives the size of the buffer for `capacity` timers (up to 32,000) and `handles` handles (1 to
/// 255). DOWNTREE_TIMERS_SIZE is the same as a constant.
///
/// Returns OK or BAD_SIZE.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_timers_size(
    capacity: size_t,
    handles: size_t,
    bytes: Option<&mut MaybeUninit<size_t>>,
) -> Status {
    buffer::size::<Timers>(capacity, handles, bytes)
}

/// As `downtree_init`, for timers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_timers_init(
    buffer: Option<NonNull<c_void>>,
    bytes: size_t,
    capacity: size_t,
    handles: size_t,
    timers: Option<&mut MaybeUninit<*mut Timers>>,
) -> Status {
    // SAFETY: the caller gives up the buffer.
    unsafe { buffer::init(buffer, bytes, capacity, handles, timers) }
}

/// Gives the most timers that can be set at once. Returns OK.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_timers_capacity(
    timers: Option<&Timers>,
    capacity: Option<&mut MaybeUninit<size_t>>,
) -> Status {
    let (Some(timers), Some(capacity)) = (timers, capacity) else { return DowntreeNullPointer };
    capacity.write(timers.engine.capacity());
    DowntreeOk
}

/// Gives the exact number of timers that are set. Returns OK.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_timers_len(
    timers: Option<&Timers>,
    len: Option<&mut MaybeUninit<size_t>>,
) -> Status {
    let (Some(timers), Some(len)) = (timers, len) else { return DowntreeNullPointer };
    len.write(timers.engine.len());
    DowntreeOk
}

/// As `downtree_acquire`, for timers.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_timers_acquire(
    timers: Option<&'static Timers>,
    handle: Option<&mut MaybeUninit<*mut TimersHandle>>,
) -> Status {
    let (Some(timers), Some(handle)) = (timers, handle) else { return DowntreeNullPointer };
    let Ok(engine) = EngineHandle::take(timers.engine) else { return DowntreeNoHandle };
    handle.write(timers.places.lend(TimersHandle { engine }));
    DowntreeOk
}

/// As `downtree_release`, for timers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_timers_release(handle: Option<NonNull<TimersHandle>>) -> Status {
    // SAFETY: `downtree_timers_acquire` lent it, and the caller gives it up.
    unsafe { buffer::release(handle) }
}

/// Starts the timer of this name, or restarts it. It fires after those that are already set for the
/// same deadline. `armed` is optional.
///
/// Returns OK for a start, PRESENT for a restart, or FULL. A restart is never refused.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_timers_set(
    handle: Option<&mut TimersHandle>,
    name: usize,
    deadline: u32,
    armed: Option<&mut MaybeUninit<Armed>>,
) -> Status {
    arm(handle, name, deadline, armed, false)
}

/// As `downtree_timers_set`, but a timer that is set for no later than `deadline` stays as it is.
/// The call then returns PRESENT, and `is_first` is 0.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_timers_set_if_earlier(
    handle: Option<&mut TimersHandle>,
    name: usize,
    deadline: u32,
    armed: Option<&mut MaybeUninit<Armed>>,
) -> Status {
    arm(handle, name, deadline, armed, true)
}

/// Stops a timer. If a stop and an expiry race for a timer that fires once, just one of them gets it.
///
/// Returns OK with its `deadline` (optional), or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_timers_stop(
    handle: Option<&mut TimersHandle>,
    name: usize,
    deadline: Option<&mut MaybeUninit<u32>>,
) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    let Some(Tick(at)) = handle.engine.stop(&name) else { return DowntreeAbsent };
    give(deadline, at);
    DowntreeOk
}

/// Looks up a timer, and gives its `deadline` (optional).
///
/// Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_timers_deadline(
    handle: Option<&mut TimersHandle>,
    name: usize,
    deadline: Option<&mut MaybeUninit<u32>>,
) -> Status {
    let Some(handle) = handle else { return DowntreeNullPointer };
    let Some(Tick(at)) = handle.engine.deadline(&name) else { return DowntreeAbsent };
    give(deadline, at);
    DowntreeOk
}

/// Gives the timer that will fire first. Returns OK or ABSENT.
#[unsafe(no_mangle)]
pub extern "C" fn downtree_timers_peek(
    handle: Option<&mut TimersHandle>,
    timer: Option<&mut MaybeUninit<Timer>>,
) -> Status {
    let (Some(handle), Some(timer)) = (handle, timer) else { return DowntreeNullPointer };
    let Some((Tick(deadline), name)) = handle.engine.peek() else { return DowntreeAbsent };
    timer.write(Timer { name, deadline });
    DowntreeOk
}

/// Fires the first timer if it is due by `now`, and gives it. At the same instant it is set again if
/// `period` (optional) says so, and is otherwise stopped. `context` (optional) is passed to `period`.
///
/// Returns OK, or ABSENT if none is due.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn downtree_timers_expire(
    handle: Option<&mut TimersHandle>,
    now: u32,
    period: Period,
    context: *mut c_void,
    timer: *mut Timer,
) -> Status {
    // `timer` is no reference, since `period` may reach it through `context`.
    let (Some(handle), Some(timer)) = (handle, NonNull::new(timer)) else {
        return DowntreeNullPointer;
    };
    let fired = handle.engine.expire(&Tick(now), |&Tick(deadline), &name| {
        // SAFETY: the caller made `period` for this `context`.
        let ticks = unsafe { period?(name, deadline, context) };
        (ticks != 0).then_some(Tick(deadline.wrapping_add(ticks)))
    });
    let Some((Tick(deadline), name)) = fired else { return DowntreeAbsent };
    // SAFETY: the caller lends it for the length of the call.
    unsafe { timer.write(Timer { name, deadline }) };
    DowntreeOk
}

fn arm(
    handle: Option<&mut TimersHandle>,
    name: usize,
    deadline: u32,
    output: Option<&mut MaybeUninit<Armed>>,
    only_if_earlier: bool,
) -> Status {
    let Some(TimersHandle { engine }) = handle else { return DowntreeNullPointer };
    let armed = match only_if_earlier {
        true => engine.set_if_earlier(name, Tick(deadline)),
        false => engine.set(name, Tick(deadline)),
    };
    let Ok(table::Armed { previous, is_first, .. }) = armed else { return DowntreeFull };
    give(output, Armed { previous: previous.map_or(0, |Tick(at)| at), is_first: is_first.into() });
    if previous.is_some() { DowntreePresent } else { DowntreeOk }
}
