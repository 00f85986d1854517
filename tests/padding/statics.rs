//! Static collections of awkward types. The arguments are the name of one, and the start and the end
//! of each of its holes. It must work though those are overwritten after every call.

use std::cmp::Ordering;
use std::mem::MaybeUninit;
use std::ops::Range;

use downtree::btree::{self, BTree};
use downtree::template::{Nodes, StaticArena};
use downtree::{Quiescence, avl, chromatic, flat, map, table};

/// A type with padding, that holds a number.
trait Sample: Copy {
    fn of(number: u8) -> Self;
    fn number(self) -> u8;
}

macro_rules! samples {
    ($($sample:ty: $of:expr, $number:expr;)*) => {$(
        impl Sample for $sample {
            fn of(number: u8) -> Self {
                ($of)(number)
            }

            fn number(self) -> u8 {
                ($number)(self)
            }
        }
    )*};
}

macro_rules! aligned {
    ($($name:ident $align:literal)*) => {$(
        #[derive(Clone, Copy)]
        #[repr(align($align))]
        struct $name(u8);
        samples!($name: $name, |$name(number)| number;);
    )*};
}

aligned!(Align16 16 Align64 64 Align128 128 Align4096 4096 Align16384 16384);

#[derive(Clone, Copy)]
#[repr(u8)]
enum Enum {
    Even(u8),
    Odd(Align64),
}

#[derive(Clone, Copy)]
union Union {
    number: u8,
    _wider: (Align128, [Align64; 3]),
}

/// Its holes are longer than its alignment.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Packed((u8, u128));

samples! {
    u32: u32::from, |word| word as u8;
    (u8, u64): |number| (number, 0), |(number, _)| number;
    Enum: |number| if number % 2 == 0 { Enum::Even(number) } else { Enum::Odd(Align64(number)) },
        |(Enum::Even(number) | Enum::Odd(Align64(number)))| number;
    // SAFETY: that is the field which is written.
    Union: |number| Union { number }, |it: Union| unsafe { it.number };
    Packed: |number| Packed((number, 0)), |Packed((number, _))| number;
}

#[derive(Clone, Copy)]
struct Key<S>(S);

impl<S: Sample> Ord for Key<S> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.number().cmp(&other.0.number())
    }
}

impl<S: Sample> PartialOrd for Key<S> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<S: Sample> PartialEq for Key<S> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<S: Sample> Eq for Key<S> {}

const KEYS: usize = 5;

/// Does to a static what a move may do.
fn spoil<T>(it: &T, holes: &[Range<usize>]) {
    for hole in holes {
        assert!(hole.end <= size_of::<T>());
        // SAFETY: the bytes are padding in a writable static, of which no handle is taken.
        unsafe {
            (&raw const *it)
                .cast_mut()
                .byte_add(hole.start)
                .cast::<u8>()
                .write_bytes(0xa5, hole.len())
        };
    }
}

/// An arena lays out its bytes as it likes, so its only hole may be the rounding up at its end. That
/// the arena stops short of it is asserted when it is compiled.
fn assert_solid<T>(arena: &T, holes: &[Range<usize>]) {
    let is_rounding =
        |hole: &Range<_>| hole.end == size_of_val(arena) && hole.len() < align_of::<T>();
    let first = holes.iter().find(|hole| !is_rounding(hole));
    assert!(first.is_none(), "{} holes, from {first:?}", holes.len());
}

/// Fills a collection and empties it, a few times. `pop` gives the numbers of a key and its value.
fn churn<T>(it: &T, holes: &[Range<usize>], put: impl Fn(u8) -> bool, pop: impl Fn() -> (u8, u8)) {
    for numbers in (0..20).map(|round| round..round + KEYS as u8) {
        for number in numbers.clone() {
            spoil(it, holes);
            assert!(put(number));
        }
        for number in numbers {
            spoil(it, holes);
            assert_eq!(pop(), (number, number));
        }
    }
}

macro_rules! check {
    (solid $it:ident $holes:ident) => {
        assert_solid(&$it, $holes)
    };
    (queue $it:ident $holes:ident) => {
        churn(
            &$it,
            $holes,
            |n| $it.handle().unwrap().push(Key(Sample::of(n)), Sample::of(n)).is_ok(),
            || {
                $it.handle()
                    .unwrap()
                    .pop()
                    .map(|(key, item)| (key.0.number(), item.number()))
                    .unwrap()
            },
        )
    };
    (table $it:ident $holes:ident) => {
        churn(
            &$it,
            $holes,
            |n| $it.handle().unwrap().insert(Key(Sample::of(n)), Sample::of(n)).is_ok(),
            || {
                let (key, value) = $it.handle().unwrap().pop_first().unwrap();
                (key.0.number(), value.number())
            },
        )
    };
    (owned $it:ident $holes:ident) => {
        churn(
            &$it,
            $holes,
            |n| $it.handle().unwrap().insert(Key(Sample::of(n)), Sample::of(n)).is_ok(),
            || {
                let (key, value) = $it.handle().unwrap().pop_first().unwrap();
                (key.0.number(), value.into_inner().unwrap().number())
            },
        )
    };
}

macro_rules! statics {
    ($($check:ident $name:ident: $type:ty;)*) => {
        $(
            #[unsafe(export_name = concat!("STATIC_", stringify!($name)))]
            static $name: $type = <$type>::new();
        )*

        fn check(name: &str, holes: &[Range<usize>]) {
            match name {
                $(stringify!($name) => check!($check $name holes),)*
                _ => unreachable!("there is no such static"),
            }
        }
    };
}

statics! {
    solid FLAT: flat::StaticMap<u32, u32, KEYS, 2>;
    solid FLAT_PACKED: flat::StaticMap<Packed, Packed, KEYS, 1>;
    solid FLAT_UNION: flat::StaticMap<u32, Union, KEYS, 1>;
    solid FLAT_SET: flat::StaticSet<Align4096, KEYS, 1>;
    solid CHROMATIC: chromatic::StaticMap<(u8, u64), Align16, KEYS, 1>;
    solid CHROMATIC_PAGES: chromatic::StaticMap<u32, Align4096, KEYS, 1>;
    solid AVL_SET: avl::StaticSet<Align128, KEYS, 1>;
    solid AVL_QUIESCENCE: map::StaticMap<Enum, u32, KEYS, 1, avl::Avl, Quiescence<2>>;
    solid BTREE: btree::StaticMap<u32, u32, KEYS, 1>;
    solid BTREE_4: map::StaticMap<Align4096, Align64, KEYS, 1, BTree<4>>;
    solid BTREE_8: map::StaticMap<u32, Align128, KEYS, 1, BTree<8>, Quiescence<2>>;
    solid TEMPLATE: StaticArena<Nodes<(u8, u64), Align64, 2, 1, 1>, KEYS, KEYS, 1>;
    solid TEMPLATE_PAGES: StaticArena<Nodes<Align4096, u32, 3, 1, 1>, KEYS, KEYS, 1, Quiescence<2>>;
    queue QUEUE: flat::StaticQueue<Key<u32>, (u8, u64), KEYS, 1>;
    queue QUEUE_ALIGNED: chromatic::StaticQueue<Key<Align64>, Align128, KEYS, 1>;
    queue QUEUE_UNION: flat::StaticQueue<Key<Packed>, Union, KEYS, 1>;
    table TABLE: table::StaticMap<Key<(u8, u64)>, Align64, KEYS, 2>;
    owned OWNED: flat::StaticOwnedMap<Key<(u8, u64)>, Enum, KEYS, 2>;
    owned OWNED_PAGES: flat::StaticOwnedMap<Key<u32>, Align16384, KEYS, 1>;
}

/// Shows that the compiler still reveals holes.
#[unsafe(export_name = "STATIC_CANARY")]
static CANARY: MaybeUninit<Align16> = MaybeUninit::zeroed();

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let bounds: Vec<usize> = arguments[1..].iter().map(|bound| bound.parse().unwrap()).collect();
    let holes: Vec<_> = bounds.chunks(2).map(|hole| hole[0]..hole[1]).collect();
    match &*arguments[0] {
        "CANARY" => assert_eq!(bounds, [1, size_of_val(std::hint::black_box(&CANARY))]),
        name => check(name, &holes),
    }
}
