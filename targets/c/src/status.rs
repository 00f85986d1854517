//! What every function returns.

/// How a call ended. Errors are negative, and later versions may add more of them.
#[repr(i32)]
#[allow(clippy::enum_variant_names, reason = "C has one namespace")]
pub enum Status {
    /// It did what was asked.
    DowntreeOk = 0,
    /// There is no such entry or timer, or the ticket names none.
    DowntreeAbsent = 1,
    /// The key or the timer was there already, or the range overlaps another.
    DowntreePresent = 2,
    /// The key's value is not the expected one.
    DowntreeMismatch = 3,
    /// The entry is new, and there are as many as the capacity already.
    DowntreeFull = -1,
    /// Every handle is in use.
    DowntreeNoHandle = -2,
    /// A pointer that is not optional was NULL.
    DowntreeNullPointer = -3,
    /// The buffer is too small.
    DowntreeShortBuffer = -4,
    /// A capacity, a number of handles, a length or a count is out of range.
    DowntreeBadSize = -5,
    /// The map failed its structural check.
    DowntreeCorrupt = -6,
}
