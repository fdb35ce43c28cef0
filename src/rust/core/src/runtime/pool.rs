use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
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

/// Runs `job`, and turns a panic into an error with its text.
fn caught<T>(job: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(job)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref().copied()).unwrap_or("for no known reason");
        Err(Error::Internal(format!("The computation failed: {text}")))
    })
}

/// Waits for a job's result, and calls `watch` meanwhile. Its error ends the wait.
fn wait<T>(receiver: &Receiver<Result<T>>, mut watch: impl FnMut() -> Result<()>) -> Result<T> {
    loop {
        match receiver.recv_timeout(WATCH_INTERVAL) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => watch()?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Error::Internal("The computation's thread ended.".into()));
            }
        }
    }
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
        scope.spawn(move |_| _ = sender.send(caught(|| job(monitor))));
        wait(&receiver, || {
            if monitor.check().is_ok() && !keep_going(monitor.done()) {
                monitor.cancel();
            }
            Ok(())
        })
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
        .spawn(move || sender.send(caught(|| Ok(job()))).ok())
        .map_err(|why| Error::Internal(format!("No threads: {why}")))?;
    wait(&receiver, || monitor.check())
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
        assert!(matches!(result, Err(Error::Internal(text)) if text.ends_with("on purpose")));
    }
}
