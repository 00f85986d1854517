// SPDX-License-Identifier: MIT OR Apache-2.0

//! Kernel threads, each bound to a CPU.

use kernel::bindings;
use kernel::cpu::CpuId;
use kernel::error::from_err_ptr;
use kernel::ffi::{c_int, c_void};
use kernel::prelude::*;
use kernel::sync::aref::ARef;
use kernel::task::Task;

/// A running thread. Dropping it asks the thread to stop, and waits until it has.
pub(crate) struct Thread(ARef<Task>);

impl Thread {
    /// Calls `work` on a CPU, with that CPU's number.
    pub(crate) fn start(cpu: u32, work: fn(u32)) -> Result<Self> {
        /// # Safety
        ///
        /// `work` is a `fn(u32)`.
        unsafe extern "C" fn run(work: *mut c_void) -> c_int {
            // SAFETY: the caller's promise.
            let work: fn(u32) = unsafe { core::mem::transmute(work) };
            work(CpuId::current().as_u32());
            0
        }

        let (cpu, name) = (CpuId::from_u32(cpu).ok_or(ENODEV)?, c"downtree/%u".as_char_ptr());
        // SAFETY: `run` takes that argument, and the name has one place for the CPU's number.
        let task = from_err_ptr(unsafe {
            bindings::kthread_create_on_cpu(Some(run), work as *mut c_void, cpu.as_u32(), name)
        })?;
        // SAFETY: a `Task` is a `task_struct`. This one has not been woken, so it cannot have ended.
        let task = ARef::from(unsafe { &*task.cast::<Task>() });
        task.wake_up();
        Ok(Self(task))
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        // SAFETY: it is a kernel thread, to which we hold a reference.
        unsafe { bindings::kthread_stop(self.0.as_ptr()) };
    }
}

/// Lets other threads run, and returns whether this one is still wanted. It is for a [`Thread`]'s work.
pub(crate) fn should_go_on() -> bool {
    kernel::task::might_sleep();
    // SAFETY: the current task is a kernel thread.
    !unsafe { bindings::kthread_should_stop() }
}
