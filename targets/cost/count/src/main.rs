//! Prints each contender's instruction counts, stack and RAM on one RV32IMAC hart, and fails if
//! the chromatic tree exceeds a limit.

#![no_std]
#![no_main]

mod meter;
mod workload;

use core::fmt::Arguments;

use contenders::{AVL, BTREE, CHROMATIC, Contender, HANDLES, KEYS, Scapegoat, SortedVec};
use downtree::chromatic::StaticMap;
use report::{print, println};
use workload::{Costs, Order};

const ORDERS: [Order; 2] = [Order::Random, Order::Ascending];

/// What one contender costs.
struct Row {
    name: &'static str,
    ram: usize,
    /// Whether each operation runs with interrupts masked.
    masks: bool,
    by_order: [Costs; ORDERS.len()],
}

impl Row {
    fn lock_free(name: &'static str, ram: usize, mut map: impl Contender) -> Self {
        let by_order = ORDERS.map(|order| workload::run(&mut map, order));
        Self { name, ram, masks: false, by_order }
    }

    fn masked<M: Contender + Default>(name: &'static str) -> Self {
        Self { masks: true, ..Self::lock_free(name, size_of::<M>(), M::default()) }
    }

    fn greatest(&self, figure: fn(&Costs) -> u32) -> u32 {
        self.by_order.iter().map(figure).fold(0, u32::max)
    }
}

#[riscv_rt::entry]
fn main() -> ! {
    meter::calibrate();
    let rows = [
        Row::lock_free("chromatic", size_of_val(&CHROMATIC), CHROMATIC.handle().unwrap()),
        Row::lock_free("avl", size_of_val(&AVL), AVL.handle().unwrap()),
        Row::lock_free("btree", size_of_val(&BTREE), BTREE.handle().unwrap()),
        Row::masked::<Scapegoat>("scapegoat"),
        Row::masked::<SortedVec>("sorted-vec"),
    ];
    print_instructions(&rows);
    print_memory(&rows);
    check_limits(&rows[0]);
    report::finish()
}

fn print_instructions(rows: &[Row]) {
    println!("RV32IMAC instructions, mean / worst, with {KEYS} keys and {HANDLES} handles");
    for (index, order) in ORDERS.iter().enumerate() {
        print!("\n{:<12}", order.name());
        for heading in ["get", "insert", "remove", "fill", "pop"] {
            print!("{heading:>17}");
        }
        for row in rows {
            let costs = &row.by_order[index];
            print!("\n{:<12}", row.name);
            for counts in [costs.get, costs.insert, costs.remove, costs.fill, costs.pop] {
                print!("  {counts}");
            }
        }
        println!();
    }
}

fn print_memory(rows: &[Row]) {
    println!("\n{:<12}{:>13}{:>13}  longest masked", "", "RAM bytes", "stack bytes");
    for row in rows {
        let stack = row.greatest(|costs| costs.stack);
        print!("{:<12}{:>13}{stack:>13}  ", row.name, row.ram);
        match row.masks {
            true => println!("{} instructions", row.greatest(Costs::worst)),
            false => println!("never"),
        }
    }
    println!();
}

fn check_limits(chromatic: &Row) {
    let [random, ascending] = &chromatic.by_order;
    at_most(400, random.get.mean(), format_args!("instructions in a mean get, random keys"));
    at_most(400, ascending.get.mean(), format_args!("instructions in a mean get, ascending keys"));
    at_most(
        2000,
        random.update().mean(),
        format_args!("instructions in a mean update, random keys"),
    );
    over_goal(400, 550, random.get.worst, "the worst get, random keys");
    over_goal(400, 720, ascending.get.worst, "the worst get, ascending keys");
    over_goal(2000, 5500, ascending.update().mean(), "a mean update, ascending keys");
    let stack = chromatic.greatest(|costs| costs.stack);
    at_most(1 << 10, stack, format_args!("bytes of stack"));
    ram_at_most::<1000, 4>(48 << 10);
    ram_at_most::<64, 2>(6 << 10);
}

fn ram_at_most<const KEYS: usize, const HANDLES: usize>(limit: u32) {
    let bytes = size_of::<StaticMap<u32, u32, KEYS, HANDLES>>() as u32;
    at_most(limit, bytes, format_args!("bytes for {KEYS} keys and {HANDLES} handles"));
}

/// Reports a figure that is known to miss its goal, and keeps it from growing past `ceiling`.
fn over_goal(goal: u32, ceiling: u32, figure: u32, what: &str) {
    at_most(ceiling, figure, format_args!("instructions in {what}, MISSING the goal of {goal}"));
}

fn at_most(limit: u32, figure: u32, what: Arguments) {
    let verdict = if figure <= limit { report::pass } else { report::fail };
    verdict(format_args!("chromatic: {figure} {what} (limit {limit})"));
}
