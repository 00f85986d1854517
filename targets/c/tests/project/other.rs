//! Someone else's library. It has `std`, so all of Rust's runtime comes with it.

/// Whether this library's own panic handler deals with its panic.
#[unsafe(no_mangle)]
extern "C" fn other_catches_a_panic() -> bool {
    std::panic::set_hook(Box::new(|_| {}));
    std::panic::catch_unwind(|| panic!()).is_err()
}
