use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::Monitor;
use crate::{Error, Result};

const WATCH_INTERVAL: Duration = Duration::from_millis(100);

/// The pool, and the process that owns its threads.
static POOL: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);

fn pool(threads: usize) -> Result<Arc<ThreadPool>> {
    let process = std::process::id();
    let mut slot = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    let pool = match slot.take() {
        Some((owner, pool)) if owner == process && pool.current_num_threads() == threads => pool,
        stale => {
            // A forked child inherits the pool without its threads, and must not touch its locks.
            std::mem::forget(stale.filter(|(owner, _)| *owner != process));
            let built = ThreadPoolBuilder::new().num_threads(threads).build();
            Arc::new(built.map_err(|why| Error::Internal(format!("No threads: {why}")))?)
        }
    };
    *slot = Some((process, Arc::clone(&pool)));
    Ok(pool)
}

/// Runs `job` on `threads` workers while the calling thread watches it.
///
/// `keep_going` runs on the calling thread ten times a second with the units of work done, and
/// cancels the job by returning `false`. A panic in the job comes back as [`Error::Internal`].
pub fn run_watched<T: Send>(
    threads: usize,
    job: impl FnOnce(&Monitor) -> Result<T> + Send,
    mut keep_going: impl FnMut(usize) -> bool,
) -> Result<T> {
    let monitor = &Monitor::default();
    let (sender, receiver) = channel();
    let outcome = pool(threads)?.in_place_scope(|scope| {
        scope.spawn(move |_| {
            if let Ok(result) = catch_unwind(AssertUnwindSafe(|| job(monitor))) {
                sender.send(result).ok();
            }
        });
        loop {
            match receiver.recv_timeout(WATCH_INTERVAL) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::Internal("The computation failed.".into()));
                }
                Err(RecvTimeoutError::Timeout) => {
                    if monitor.check().is_ok() && !keep_going(monitor.done()) {
                        monitor.cancel();
                    }
                }
            }
        }
    });
    monitor.check().and(outcome)
}

/// Runs a `job` that cannot check for cancellation on a thread of its own. A cancelled job is left
/// to finish unseen, so that the caller can stop at once.
pub fn run_abandonable<T: Send + 'static>(
    job: impl FnOnce() -> T + Send + 'static,
    monitor: &Monitor,
) -> Result<T> {
    let (sender, receiver) = channel();
    std::thread::Builder::new()
        .spawn(move || sender.send(job()).ok())
        .map_err(|why| Error::Internal(format!("No threads: {why}")))?;
    loop {
        match receiver.recv_timeout(WATCH_INTERVAL) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => monitor.check()?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Error::Internal("The computation failed.".into()));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_watcher_cancels_a_job() {
        let endless = |monitor: &Monitor| -> Result<()> {
            loop {
                monitor.check()?;
            }
        };
        assert_eq!(run_watched(1, endless, |_| false), Err(Error::Cancelled));
    }

    #[test]
    fn a_panic_becomes_an_error() {
        let result = run_watched(1, |_| -> Result<()> { panic!("on purpose") }, |_| true);
        assert!(matches!(result, Err(Error::Internal(_))));
    }
}
