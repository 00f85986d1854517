//! Timers that have names. They are sorted twice: by deadline to fire, and by name to be found.

use downtree_arena::table::{self as engine, Found, InlineTable, Stale};

use super::full;
use crate::map::after_dropping;
use crate::{InsertError, NoHandle};

#[allow(missing_debug_implementations, reason = "no user can name it")]
pub struct Timer<D, Name> {
    deadline: D,
    name: Name,
}

const BY_DEADLINE: usize = 0;
const BY_NAME: usize = 1;

type View<'h, D, Name> = engine::View<'h, Timer<D, Name>, 2>;

/// Up to `CAPACITY` timers with deadlines of type `D`, for up to `HANDLES` [handles](TimersHandle) at
/// once, with their memory inside. The [module](super) has an example.
///
/// A timer is known by its name, such as a small enum or a task's id, so any context can restart or
/// stop it. There is room for `CAPACITY + 2 × HANDLES` deadlines and names, and it takes
/// 4 × (`HANDLES` + 1) more bytes for each timer and 28 for each handle.
///
/// A plain `u32` is no deadline for a counter that wraps: a timer that is set across the wrap would fire
/// early. Use a `u64`, or a type whose `Ord` goes by the sign of the difference. The instants of
/// `fugit` 0.3 do, and any counter can be wrapped in one. The deadlines that are set and the one that
/// you pass, or `now`, must together span less than half the counter's range.
///
/// ```
/// use core::cmp::Ordering;
///
/// #[derive(Clone, Copy, Debug, PartialEq, Eq)]
/// struct Ticks(u32);
///
/// impl Ord for Ticks {
///     fn cmp(&self, other: &Self) -> Ordering {
///         self.0.wrapping_sub(other.0).cast_signed().cmp(&0)
///     }
/// }
///
/// impl PartialOrd for Ticks {
///     fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
///         Some(self.cmp(other))
///     }
/// }
///
/// let timers = downtree::table::StaticTimers::<Ticks, &str, 4, 1>::new();
/// let mut timers = timers.handle().unwrap();
/// timers.set("after the wrap", Ticks(5)).unwrap();
/// assert_eq!(timers.expire(&Ticks(u32::MAX), |_, _| None), None);
/// assert!(timers.expire(&Ticks(5), |_, _| None).is_some());
/// ```
pub struct StaticTimers<D, Name, const CAPACITY: usize, const HANDLES: usize>(
    InlineTable<Timer<D, Name>, 2, CAPACITY, HANDLES>,
);

collection!(StaticTimers, D, Name);

impl<D, Name, const CAPACITY: usize, const HANDLES: usize>
    StaticTimers<D, Name, CAPACITY, HANDLES>
{
    /// Takes a handle, unless all are in use. Lock-free, O(handles), and cheap enough for one call
    /// inside an interrupt handler.
    #[inline]
    pub fn handle(&self) -> Result<TimersHandle<'_, D, Name>, NoHandle> {
        TimersHandle::take(self.0.table())
    }
}

impl<D, Name, const CAPACITY: usize, const HANDLES: usize> core::fmt::Debug
    for StaticTimers<D, Name, CAPACITY, HANDLES>
{
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("StaticTimers")
            .field("len", &self.len())
            .field("capacity", &CAPACITY)
            .finish()
    }
}

/// What setting a timer did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Armed<D> {
    /// The deadline that the timer had, if it was set.
    pub previous: Option<D>,
    /// Whether the call put it before every other timer, so that the alarm may have to move.
    ///
    /// Only one context may set the hardware alarm, or two can leave it at the later of their times.
    /// The others pend its interrupt when this is true.
    pub is_first: bool,
}

/// One task's or interrupt level's access to a [`StaticTimers`]. Dropping it frees its place.
///
/// All its methods are lock-free, and each takes effect at one instant. With n timers, a call makes
/// O(log n) comparisons. One that changes a timer also copies four bytes for each of the capacity.
pub struct TimersHandle<'a, D, Name>(pub(super) engine::Handle<'a, Timer<D, Name>, 2>);

handle!(TimersHandle, D, Name);

/// Timers whose memory lies elsewhere, for the C interface. It may change with any version.
#[doc(hidden)]
pub type TimersTable<'a, D, Name> = engine::Table<'a, Timer<D, Name>, 2>;

impl<'a, D, Name> TimersHandle<'a, D, Name> {
    #[doc(hidden)]
    #[inline]
    pub fn take(table: TimersTable<'a, D, Name>) -> Result<Self, NoHandle> {
        engine::Handle::take(table).map(Self)
    }
}

impl<D: Ord + Clone, Name: Ord + Clone> TimersHandle<'_, D, Name> {
    /// Starts the timer of this name, or restarts it. It fires after those that are already set for
    /// an equal deadline.
    ///
    /// # Errors
    ///
    /// If the timer is not set and there is no room, the name comes back as the error's `key`, and the
    /// deadline as its `value`. A restart is never refused.
    ///
    /// ```
    /// let timers = downtree::table::StaticTimers::<u64, &str, 1, 1>::new();
    /// let mut timers = timers.handle().unwrap();
    /// assert!(timers.set("watchdog", 50).unwrap().is_first);
    /// assert_eq!(timers.set("watchdog", 90).unwrap().previous, Some(50));
    /// assert_eq!(timers.set("blink", 10).unwrap_err().key, "blink");
    /// ```
    pub fn set(&mut self, name: Name, deadline: D) -> Result<Armed<D>, InsertError<Name, D>> {
        self.arm(Timer { deadline, name }, false)
    }

    /// As [`set`](Self::set), but a timer that is set for no later than `deadline` stays as it is, and
    /// `is_first` is then false.
    ///
    /// ```
    /// # let timers = downtree::table::StaticTimers::<u64, &str, 4, 1>::new();
    /// # let mut timers = timers.handle().unwrap();
    /// timers.set_if_earlier("flush", 50).unwrap();
    /// timers.set_if_earlier("flush", 90).unwrap();
    /// assert_eq!(timers.deadline(&"flush"), Some(50));
    /// ```
    pub fn set_if_earlier(
        &mut self,
        name: Name,
        deadline: D,
    ) -> Result<Armed<D>, InsertError<Name, D>> {
        self.arm(Timer { deadline, name }, true)
    }

    /// Stops a timer, and returns its deadline if it was set. Of a `stop` and an `expire` that race
    /// for a timer which fires once, just one gets it.
    ///
    /// ```
    /// # let timers = downtree::table::StaticTimers::<u64, &str, 4, 1>::new();
    /// # let mut timers = timers.handle().unwrap();
    /// timers.set("timeout", 50).unwrap();
    /// assert_eq!((timers.stop(&"timeout"), timers.stop(&"timeout")), (Some(50), None));
    /// ```
    pub fn stop(&mut self, name: &Name) -> Option<D> {
        self.look_up(name, true)
    }

    /// A timer's deadline, if it is set. [`set_if_earlier`](Self::set_if_earlier) has an example.
    pub fn deadline(&mut self, name: &Name) -> Option<D> {
        self.look_up(name, false)
    }

    /// The timer that will fire first. The [module](super) has an example.
    pub fn peek(&mut self) -> Option<(D, Name)> {
        self.0.read(|view| Ok(view.entry(BY_DEADLINE, 0)?.map(Timer::cloned)))
    }

    /// The same without the name, which may be costly to clone.
    pub(super) fn first_deadline(&mut self) -> Option<D> {
        self.0.read(|view| Ok(view.entry(BY_DEADLINE, 0)?.map(Timer::deadline)))
    }

    /// Fires the first timer if it is due by `now`, and returns it. It stays set if `again` gives it
    /// another deadline, and is otherwise stopped. So a periodic timer never loses its place.
    ///
    /// `again` may be asked about a timer that then does not fire, if another handle gets in first. Act
    /// on the result, and not inside the closure. The [module](super) has an example.
    pub fn expire(
        &mut self,
        now: &D,
        mut again: impl FnMut(&D, &Name) -> Option<D>,
    ) -> Option<(D, Name)> {
        let fired = self.0.retry(|mut view| {
            let first = view.entry(BY_DEADLINE, 0)?.filter(|timer| timer.deadline <= *now);
            let Some(Timer { deadline, name }) = first else { return Ok(None) };
            let next = again(deadline, name).map(|deadline| Timer { deadline, name: name.clone() });
            let from = [0, view.locate(BY_DEADLINE, 0, BY_NAME)];
            let Some(next) = next else { return view.remove(from, Timer::cloned).map(Some) };
            let to = [place(&mut view, &next.deadline, Some(from))?, from[BY_NAME]];
            view.replace(from, to, next, Timer::cloned).map(Some).map_err(|_| Stale)
        });
        after_dropping(again, fired)
    }

    /// `stop` and `deadline` share it, to keep a chip's code small.
    #[inline(never)]
    fn look_up(&mut self, name: &Name, and_stop: bool) -> Option<D> {
        self.0.retry(|mut view| match find(&mut view, name)? {
            (at, Some(_)) if and_stop => {
                let from = [view.locate(BY_NAME, at, BY_DEADLINE), at];
                view.remove(from, Timer::deadline).map(Some)
            }
            (_, timer) => Ok(timer.map(Timer::deadline)),
        })
    }

    fn arm(
        &mut self,
        mut timer: Timer<D, Name>,
        only_if_earlier: bool,
    ) -> Result<Armed<D>, InsertError<Name, D>> {
        loop {
            let (view, plan) = self.0.look(|view| {
                let (at, from) = match find(view, &timer.name)? {
                    (_, Some(set)) if only_if_earlier && set.deadline <= timer.deadline => {
                        return Ok(Err(set.deadline.clone()));
                    }
                    (at, Some(_)) => (at, Some([view.locate(BY_NAME, at, BY_DEADLINE), at])),
                    (at, None) => (at, None),
                };
                Ok(Ok((from, [place(view, &timer.deadline, from)?, at])))
            });
            let (from, to) = match plan {
                Ok(plan) => plan,
                Err(stays) => {
                    let armed = Armed { previous: Some(stays), is_first: false };
                    return Ok(after_dropping((view, timer), armed));
                }
            };
            let previous = match from {
                Some(from) => view.replace(from, to, timer, Timer::deadline).map(Some),
                None if view.is_full() => return Err(full(timer.name, timer.deadline)),
                None => view.insert(to, timer).map(|()| None),
            };
            match previous {
                Ok(previous) => return Ok(Armed { previous, is_first: to[BY_DEADLINE] == 0 }),
                Err(back) => timer = back,
            }
        }
    }
}

impl<D: Clone, Name: Clone> Timer<D, Name> {
    fn deadline(&self) -> D {
        self.deadline.clone()
    }

    fn cloned(&self) -> (D, Name) {
        (self.deadline.clone(), self.name.clone())
    }
}

/// The position by name that a timer has or would have, and the timer.
#[inline]
fn find<'v, D, Name: Ord>(
    view: &'v mut View<'_, D, Name>,
    name: &Name,
) -> Result<Found<'v, Timer<D, Name>>, Stale> {
    view.find(BY_NAME, |timer| timer.name.cmp(name))
}

/// The position by deadline that a timer ends up at, once it has left those that it is `from`.
#[inline]
fn place<D: Ord, Name>(
    view: &mut View<'_, D, Name>,
    deadline: &D,
    from: Option<[usize; 2]>,
) -> Result<usize, Stale> {
    let earlier = view.count(BY_DEADLINE, |timer| timer.deadline <= *deadline)?;
    Ok(earlier - usize::from(from.is_some_and(|from| from[BY_DEADLINE] < earlier)))
}
