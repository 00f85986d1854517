//! Linux as a board: on each of two CPUs, a kernel thread and a hard timer interrupt share the map.
//!
//! `module/board.c` owns the threads, the timers and the memory.

#![no_std]

use core::mem::MaybeUninit;
use core::slice;

use downtree::btree::BTree;
use downtree::{Hazard, Quiescence};
use suite::Board;

const BOARD: Board = Board { cores: 2, levels: 2, idle: || board_idle() };

unsafe extern "C" {
    safe fn board_idle();
}

/// Tests the flat map, and every other tree under both policies, and ends the calling thread.
///
/// # Safety
///
/// `memory` points to `bytes` bytes that nothing else uses meanwhile.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn suite_lead(memory: *mut MaybeUninit<u8>, bytes: usize) -> ! {
    // SAFETY: the caller promises it.
    let memory = unsafe { slice::from_raw_parts_mut(memory, bytes) };
    BOARD.test_flat(memory);
    BOARD.test_trees::<BTree, Hazard>(memory);
    BOARD.test_trees::<BTree, Quiescence>(memory);
    suite::finish()
}

/// Does a few operations in the current test, as a CPU's thread (level 0) or interrupt (level 1).
#[unsafe(no_mangle)]
pub extern "C" fn suite_take_turn(cpu: u32, level: u32) {
    BOARD.context(cpu as usize, level as usize).take_turn();
}

/// A random number below `bound`.
#[unsafe(no_mangle)]
pub extern "C" fn suite_jitter(bound: u32) -> u32 {
    suite::jitter(bound)
}
