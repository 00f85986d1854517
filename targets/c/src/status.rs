//! What every function returns.

/// How a call ended. Errors are negative, and later versions may add more of them.
#[repr(i32)]
#[allow(clippy::enum_variant_names, reason = "C has one namespace")]
pub enum Status {
    /// It did what was asked.
    DowntreeOk = 0,
    /// There is no such entry, or the ticket names none.
    DowntreeAbsent = 1,
    /// The key was in the map already, or the range overlaps one that is.
    DowntreePresent = 2,
    /// The key's value is not the expected one.
    DowntreeMismatch = 3,
    /// The entry is new, and the map or queue holds as many as its capacity.
    DowntreeFull = -1,
    /// Every handle is in use.
    DowntreeNoHandle = -2,
    /// A pointer that is not optional was NULL.
    DowntreeNullPointer = -3,
    /// The buffer is too small.
    DowntreeShortBuffer = -4,
    /// No map or queue can have that capacity and that many handles, or no range that length.
    DowntreeBadSize = -5,
    /// The map failed its structural check.
    DowntreeCorrupt = -6,
}
