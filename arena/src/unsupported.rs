//! The targets that cannot work, each with an error that says why.

#[cfg(target_pointer_width = "16")]
compile_error!("downtree needs a 32-bit or 64-bit target, and this one has 16-bit pointers");

// Only `portable-atomic` knows whether some other crate, such as a HAL, has set it up.
portable_atomic::cfg_no_atomic_cas! {
    compile_error!(
        "this target has no compare-and-swap: turn on downtree's `critical-section` feature, and \
         supply a critical section, such as `cortex-m`'s `critical-section-single-core` or your HAL's"
    );
}
