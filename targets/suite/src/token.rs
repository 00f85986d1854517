//! An item that cannot be cloned, and that shows whether it was dropped exactly once.

use portable_atomic::{AtomicU32, Ordering::SeqCst};

/// Makes tokens, and keeps their account.
#[derive(Default)]
pub struct Mint {
    minted: AtomicU32,
    /// The sum of the numbers of all tokens, less those that have been dropped.
    balance: AtomicU32,
}

impl Mint {
    /// Its number is above that of every earlier one.
    pub fn token(&self) -> Token<'_> {
        let number = self.minted.fetch_add(1, SeqCst) + 1;
        self.balance.fetch_add(number, SeqCst);
        Token { mint: self, number }
    }

    /// The number of the next token.
    pub fn next_number(&self) -> u32 {
        self.minted.load(SeqCst) + 1
    }

    pub fn assert_all_dropped(&self) {
        assert_eq!(self.balance.load(SeqCst), 0, "an item was lost, or dropped twice");
    }
}

pub struct Token<'a> {
    mint: &'a Mint,
    pub number: u32,
}

impl Drop for Token<'_> {
    fn drop(&mut self) {
        self.mint.balance.fetch_sub(self.number, SeqCst);
    }
}
