//! Runs numbered tasks on threads while the caller stays free to report progress or cancel.
//!
//! Every call builds its own rayon pool and joins it before returning. No thread outlives a call, so a
//! later `fork` inherits nothing that could hang, and concurrent callers share nothing.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use crate::error::{Error, Result};

/// How often the caller's thread reports progress and checks for an interruption.
const WATCH_INTERVAL: Duration = Duration::from_millis(50);

/// The link between running tasks and their caller.
#[derive(Default)]
pub struct Control {
    cancelled: AtomicBool,
    done: AtomicU64,
}

impl Control {
    /// Tasks call this every few milliseconds, and unwind on its error.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Adds `work` to the progress that the watcher sees.
    pub fn report(&self, work: u64) {
        self.done.fetch_add(work, Relaxed);
    }
}

/// Called on the caller's thread with the work done so far. An error cancels the run.
pub type Watcher<'a> = &'a mut (dyn FnMut(u64) -> Result<()> + Send);

/// The threads to use by default. It follows CPU affinity and container quotas.
pub fn available_threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Locks a mutex whose data stays valid even if another thread panicked; that panic is reported anyway.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `task(0)` to `task(count - 1)` and returns the first error, if any.
/// With `threads` at 0 they run on the caller's thread, which suits work too short to need watching.
pub fn run(
    count: usize,
    threads: usize,
    watcher: Watcher,
    task: impl Fn(usize, &Control) -> Result<()> + Sync,
) -> Result<()> {
    let control = Control::default();
    if threads == 0 || count == 0 {
        return (0..count).try_for_each(|index| task(index, &control));
    }
    let failure = Mutex::new(None);
    let fail = |error| {
        lock(&failure).get_or_insert(error);
        control.cancelled.store(true, Relaxed);
    };
    let next = AtomicUsize::new(0);
    let work = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        indices.take_while(|&index| index < count).try_for_each(|index| {
            control.check()?;
            task(index, &control)
        })
    };
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.min(count));
    builder.build_scoped(rayon::ThreadBuilder::run, |pool| {
        pool.in_place_scope(|scope| {
            // Nothing is sent: the channel closes when the last worker drops its end.
            let (running, finished) = mpsc::channel::<()>();
            for _ in 0..pool.current_num_threads() {
                let running = running.clone();
                let work = &work;
                let fail = &fail;
                scope.spawn(move |_| {
                    work().unwrap_or_else(fail);
                    drop(running);
                });
            }
            drop(running);
            while finished.recv_timeout(WATCH_INTERVAL) == Err(mpsc::RecvTimeoutError::Timeout) {
                if control.check().is_ok() {
                    watcher(control.done.load(Relaxed)).unwrap_or_else(&fail);
                }
            }
        });
    })?;
    lock(&failure).take().map_or(Ok(()), Err)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_task_runs_once() {
        for threads in [0, 1, 3] {
            let seen = Mutex::new(vec![0; 50]);
            let count = |index: usize, _: &Control| {
                lock(&seen)[index] += 1;
                Ok(())
            };
            run(50, threads, &mut |_| Ok(()), count).unwrap();
            assert_eq!(*lock(&seen), vec![1; 50]);
        }
    }

    #[test]
    fn a_watcher_error_stops_an_endless_task() {
        let endless = |_, control: &Control| loop {
            control.check()?;
        };
        let outcome = run(4, 2, &mut |_| Err(Error::Invalid("stop".into())), endless);
        assert_eq!(outcome.unwrap_err().to_string(), "stop");
    }
}
