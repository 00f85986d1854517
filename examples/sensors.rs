//! A table of readings with `heapless::String` keys, in memory from a `bumpalo::Bump`.
//!
//!     cargo run --example sensors --features bumpalo

use std::error::Error;
use std::ops::Bound::{Excluded, Included};

use bumpalo::Bump;
use downtree::Refusal;
use downtree::avl::Map;

type Name = heapless::String<16>;

fn main() -> Result<(), Box<dyn Error>> {
    let bump = Bump::new();
    let table = Map::<Name, i32>::new_in_bump(&bump, 4, 1)?;
    let mut readings = table.handle()?;

    for (name, value) in [("motor/rpm", 900), ("cell/2", 3702), ("fan/rpm", 0), ("cell/1", 3698)] {
        readings.insert(name.try_into()?, value)?;
    }

    // Look-ups take a plain `&str`, and a full table can still be changed.
    readings.update("motor/rpm", |rpm| rpm + 50);
    assert_eq!(readings.get("motor/rpm"), Some(950));

    // A new name is handed back, to be tried again when there is room.
    let refused = readings.insert("cell/3".try_into()?, 3705).expect_err("the table is full");
    assert_eq!(refused.reason, Refusal::Full);
    readings.remove("fan/rpm");
    readings.insert(refused.key, refused.value)?;

    // The names with a common prefix are a range: '0' comes straight after '/'.
    let cells = readings.range::<str, _>((Included("cell/"), Excluded("cell0")));
    let millivolts: i32 = cells.map(|(_, millivolts)| millivolts).sum();
    assert_eq!(millivolts, 3698 + 3702 + 3705);

    for (name, value) in &mut readings {
        println!("{name:10} {value:5}");
    }
    println!("the cells add up to {millivolts} mV");
    Ok(())
}
