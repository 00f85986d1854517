//! Buffers in an owned map: changed in place by a task and an interrupt, and never lost.
//!
//!     cargo run --example buffers
//!
//! A removal that meets a reader does not get the value. The last reader drops it instead. So a bare
//! `&'static mut [u8]` would be gone for good, and the value must be one whose `Drop` gives the buffer
//! back to its pool.
//!
//! The mutexes here are only ever tried. Nobody waits for one, so an interrupt may use them too.

use downtree::flat::StaticOwnedMap;
use spin::{Mutex, MutexGuard};

type Buffer = heapless::Vec<u8, 64>;

/// A buffer is out on loan for as long as its mutex is held.
static POOL: [Mutex<Buffer>; 2] = [const { Mutex::new(Buffer::new()) }; _];
type Loan = MutexGuard<'static, Buffer>;

/// Each open port's buffer. Readers share a value, so they need its own mutex to change it.
static PORTS: StaticOwnedMap<u16, Mutex<Loan>, 2, 2> = StaticOwnedMap::new();

#[derive(Debug, PartialEq)]
enum Error {
    NoBuffer,
    Closed,
    /// Another context is at the buffer. An interrupt can leave the work to its task.
    Busy,
}

fn open(port: u16) -> Result<(), Error> {
    let mut loan = POOL.iter().find_map(Mutex::try_lock).ok_or(Error::NoBuffer)?;
    loan.clear();
    // A loan that is refused or replaced is dropped here, and so goes back to the pool.
    let mut ports = PORTS.handle().expect("each context has a handle");
    ports.insert(port, Mutex::new(loan)).map(drop).or(Err(Error::NoBuffer))
}

fn close(port: u16) {
    PORTS.handle().expect("each context has a handle").remove(&port);
}

fn with_buffer<R>(port: u16, change: impl FnOnce(&mut Buffer) -> R) -> Result<R, Error> {
    let mut ports = PORTS.handle().expect("each context has a handle");
    let tried = ports.get_with(&port, |loan| loan.try_lock().map(|mut loan| change(&mut loan)));
    tried.ok_or(Error::Closed)?.ok_or(Error::Busy)
}

fn free_buffers() -> usize {
    POOL.iter().filter(|buffer| !buffer.is_locked()).count()
}

fn main() -> Result<(), Error> {
    open(80)?;
    with_buffer(80, |buffer| buffer.extend(*b"GET"))?;

    with_buffer(80, |buffer| {
        // An interrupt lands here. It finds the buffer busy, and then closes the port.
        assert_eq!(with_buffer(80, |buffer| buffer.clear()), Err(Error::Busy));
        close(80);

        // The task still has its buffer.
        assert_eq!((buffer.as_slice(), free_buffers()), (b"GET".as_slice(), 1));
    })?;

    // The task was the last reader, so it has given the buffer back.
    assert_eq!((with_buffer(80, |_| ()), free_buffers()), (Err(Error::Closed), 2));
    assert_eq!([1, 2, 3].map(open), [Ok(()), Ok(()), Err(Error::NoBuffer)]);
    println!("a port was closed under its reader, and its buffer came back");
    Ok(())
}
