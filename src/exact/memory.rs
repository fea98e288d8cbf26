//! A counting semaphore over bytes, which limits how many cells are solved at once. It affects no result.

use std::sync::{Condvar, Mutex};
use std::time::Duration;

use crate::error::{Error, Result};
use crate::workers::{Control, lock};

/// Only a release of more bytes than this wakes the waiting threads. Waking costs a system call, and they
/// poll anyway.
const MIN_BYTES_TO_NOTIFY: u64 = 10_000_000;

/// The most memory that one cell may use for an optional refinement.
pub const MAX_OPTIONAL_BYTES: f64 = 1.5e9;
/// The most memory that one cell may use to get any answer at all.
pub const MAX_REQUIRED_BYTES: f64 = 8e9;

pub struct Memory {
    total: u64,
    taken: Mutex<u64>,
    freed: Condvar,
}

/// A reservation of bytes, which is released on drop.
pub struct Reservation<'a>(&'a Memory, u64);

impl Memory {
    pub fn new(bytes: f64) -> Memory {
        Memory { total: bytes as u64, taken: Mutex::new(0), freed: Condvar::new() }
    }

    /// Waits until `bytes` are free, and reserves them. To avoid deadlock, hold one reservation at a time.
    pub fn take(&self, bytes: f64, control: &Control) -> Result<Reservation<'_>> {
        if bytes > self.total as f64 {
            return Err(Error::TooLarge(format!(
                "solving one cell needs {:.2} GB of memory, and {:.2} GB can be spared; free some, or use a \
                 smaller capacity, a looser rtol or fairinv.run_grid",
                bytes / 1e9,
                self.total as f64 / 1e9
            )));
        }
        let mut taken = lock(&self.taken);
        while *taken + bytes as u64 > self.total {
            control.check()?;
            taken = self
                .freed
                .wait_timeout(taken, Duration::from_millis(50))
                .unwrap_or_else(|error| error.into_inner())
                .0;
        }
        *taken += bytes as u64;
        Ok(Reservation(self, bytes as u64))
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        *lock(&self.0.taken) -= self.1;
        if self.1 > MIN_BYTES_TO_NOTIFY {
            self.0.freed.notify_all();
        }
    }
}
