//! An allocator of address ranges that all cores share, with no partition and no lock, as a kernel
//! needs one. It is sized at start-up, and also finds the region that a faulting address is in.
//!
//!     cargo run --release --example regions

use std::error::Error;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use downtree::InsertIfError;
use downtree::btree::{Handle, Map};

const CORES: usize = 4;
const REGIONS_A_CORE: usize = 50;
const PAGES: usize = 4096;

/// The end of each region, by its first page.
static REGIONS: spin::Once<Map<usize, usize>> = spin::Once::new();

type Regions = Handle<'static, usize, usize>;

/// Makes the index. This must finish before any interrupt handler looks at `REGIONS`.
fn start_up(regions: usize) -> Result<(), Box<dyn Error>> {
    let layout = Map::<usize, usize>::layout(regions, CORES)?;
    // Stands in for a boot allocator. The bytes may be dirty and, given room, misaligned.
    let memory = Box::leak(Box::new_uninit_slice(layout.size() + layout.align() - 1));
    REGIONS.try_call_once(|| Map::new_in(memory, regions, CORES))?;
    println!("{} bytes for {regions} regions and {CORES} cores", layout.size());
    Ok(())
}

/// Claims the first gap of so many pages from `start` on, unless there is no gap or no room.
fn allocate(regions: &mut Regions, mut start: usize, pages: usize) -> Option<Range<usize>> {
    while start + pages <= PAGES {
        let (end, mut next_try) = (start + pages, start);
        let claimed = regions.insert_if(start, end, |before, after| {
            let before = before.filter(|&(_, &its_end)| its_end > start);
            let in_the_way = after.filter(|&(&its_start, _)| its_start < end).or(before);
            in_the_way.inspect(|&(_, &its_end)| next_try = its_end).is_none()
        });
        start = match claimed {
            Ok(()) => return Some(start..end),
            Err(InsertIfError::Declined { .. }) => next_try,
            Err(InsertIfError::Present { .. }) => regions.get(&start).unwrap_or(start),
            Err(_) => return None,
        };
    }
    None
}

/// The only region that can hold a page is the last one that starts at or below it.
fn region_of(regions: &mut Regions, page: usize) -> Option<Range<usize>> {
    regions.floor(&page).map(|(start, end)| start..end).filter(|region| region.contains(&page))
}

/// Allocates regions and frees its oldest, while the other cores do the same.
fn run_core(core: usize, users: &[AtomicUsize]) {
    let mut regions = REGIONS.wait().handle().expect("there is a handle for each core");
    let (mut held, mut next) = ([const { 0..0 }; REGIONS_A_CORE], 0);
    for round in 0..5000 {
        let region = &mut held[round % REGIONS_A_CORE];
        if round >= REGIONS_A_CORE {
            users[region.clone()].iter().for_each(|users| _ = users.fetch_sub(1, Relaxed));
            regions.remove(&region.start);
        }
        let pages = 1 + (round * 7 + core) % 8;
        let found = [next, 0].into_iter().find_map(|start| allocate(&mut regions, start, pages));
        *region = found.expect("there is a gap");
        next = region.end;
        assert!(users[region.clone()].iter().all(|users| users.fetch_add(1, Relaxed) == 0));
        assert_eq!(region_of(&mut regions, region.end - 1).as_ref(), Some(&*region));
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    start_up(CORES * REGIONS_A_CORE)?;
    let users = &[const { AtomicUsize::new(0) }; PAGES];
    thread::scope(|threads| {
        (0..CORES).for_each(|core| _ = threads.spawn(move || run_core(core, users)));
    });
    println!("{} regions are in use, and no page was ever in two", REGIONS.wait().check()?.len);
    Ok(())
}
