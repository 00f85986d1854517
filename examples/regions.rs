//! An index of address ranges, sized at start-up and then shared, as a kernel keeps one to find
//! the region that a faulting address is in.
//!
//!     cargo run --example regions

use std::error::Error;
use std::thread;

use downtree::btree::{Handle, Map};

const PAGE: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Region {
    end: u64,
    owner: usize,
}

/// Regions by their first address.
static REGIONS: spin::Once<Map<u64, Region>> = spin::Once::new();

/// Makes the index. This must finish before any interrupt handler looks at `REGIONS`.
fn start_up(regions: usize, cores: usize) -> Result<(), Box<dyn Error>> {
    let layout = Map::<u64, Region>::layout(regions, cores)?;
    // Stands in for a boot allocator. The bytes may be dirty and, given room, misaligned.
    let memory = Box::leak(Box::new_uninit_slice(layout.size() + layout.align() - 1));
    REGIONS.try_call_once(|| Map::new_in(memory, regions, cores))?;
    println!("{} bytes for {regions} regions and {cores} cores", layout.size());
    Ok(())
}

/// The only region that can hold an address is the last one that starts at or below it.
fn owner_of(regions: &mut Handle<u64, Region>, address: u64) -> Option<usize> {
    let (_, region) = regions.floor(&address)?;
    (address < region.end).then_some(region.owner)
}

/// Maps three pages of each given slot of four, and looks them up while other cores do the same.
fn run_core(owner: usize, slots: impl Iterator<Item = usize>) {
    let mut regions = REGIONS.wait().handle().expect("there is a handle for each core");
    for slot in slots {
        let start = slot as u64 * 4 * PAGE;
        let end = start + 3 * PAGE;
        regions.insert(start, Region { end, owner }).expect("there is room for each slot");

        assert_eq!(owner_of(&mut regions, start), Some(owner));
        assert_eq!(owner_of(&mut regions, end - 1), Some(owner));
        assert_eq!(owner_of(&mut regions, end), None, "the fourth page is a guard");
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let cores = thread::available_parallelism()?.get().min(64);
    let slots = 1000 * cores;
    start_up(slots, cores)?;

    thread::scope(|threads| {
        for core in 0..cores {
            threads.spawn(move || run_core(core, (core..slots).step_by(cores)));
        }
    });

    assert_eq!(REGIONS.wait().check()?.len, slots);
    println!("every address led to its region, and no guard page to any");
    Ok(())
}
