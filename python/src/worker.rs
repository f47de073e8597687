//! Runs a call on other threads, while the calling one answers signals and runs the user's code.
//!
//! rayon's global pool is never used, because a forked child would wait for its threads forever.

use std::cell::LazyCell;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use plusrank::Options;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

/// How long Ctrl-C can wait: less than a person notices, and too rare to cost anything.
const SIGNAL_PERIOD: Duration = Duration::from_millis(50);

/// Up to this order all work takes milliseconds, and none of it is divided among threads.
const SMALL_ORDER: usize = 128;

enum Message {
    Run(Box<dyn FnOnce(Python) + Send>),
    Done(PyResult<Py<PyAny>>),
}

/// The thread that made the call, as the work sees it.
pub struct Caller {
    /// There are none if the work runs on that thread itself.
    messages: Option<Sender<Message>>,
    has_left: Arc<AtomicBool>,
}

impl Caller {
    /// Runs `code` on the calling thread, where the user's thread-local state and signals are.
    pub fn run<R: Send + 'static>(
        &self,
        code: impl FnOnce(Python) -> PyResult<R> + Send + 'static,
    ) -> PyResult<R> {
        let Some(messages) = &self.messages else { return Python::attach(code) };
        let (reply, replies) = mpsc::channel();
        // If the caller has left, the message is dropped, and the reply's sender with it.
        let _ = messages.send(Message::Run(Box::new(move |py| drop(reply.send(code(py))))));
        replies.recv().unwrap_or_else(|_| Err(PyRuntimeError::new_err("the call was interrupted")))
    }

    /// Options that end the work at its next step once the caller has left.
    pub fn observing(&self, options: Options) -> Options {
        let has_left = Arc::clone(&self.has_left);
        options.observer(move |_| match has_left.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        })
    }
}

/// As [`run`], but on the calling thread alone for a matrix of a small `order`.
pub fn run_at_order(
    py: Python,
    order: usize,
    threads: Option<usize>,
    work: impl FnOnce(Python, &Caller) -> PyResult<Py<PyAny>> + Send + 'static,
) -> PyResult<Py<PyAny>> {
    thread_local! {
        /// A pool whose only member is this thread keeps rayon from starting its global one.
        static ALONE: LazyCell<Option<ThreadPool>> =
            LazyCell::new(|| ThreadPoolBuilder::new().num_threads(1).use_current_thread().build().ok());
    }
    if order > SMALL_ORDER || !ALONE.try_with(|pool| pool.is_some()).unwrap_or(false) {
        return run(py, threads, work);
    }
    let caller = Caller { messages: None, has_left: Arc::default() };
    catch_unwind(AssertUnwindSafe(|| work(py, &caller))).unwrap_or_else(|_| Err(panicked()))
}

fn panicked() -> PyErr {
    PyRuntimeError::new_err("plusrank panicked, which is a bug")
}

/// Runs `work`, which must release the GIL while it computes, in a pool of its own.
///
/// A signal's exception is raised at once, even in the middle of a long decomposition. The work
/// owns all that it needs, so it can end in the background.
pub fn run(
    py: Python,
    threads: Option<usize>,
    work: impl FnOnce(Python, &Caller) -> PyResult<Py<PyAny>> + Send + 'static,
) -> PyResult<Py<PyAny>> {
    let pool = Pool::take(py, threads)?;
    let (messages, mut inbox) = mpsc::channel();
    let has_left = Arc::new(AtomicBool::new(false));
    let caller = Caller { messages: Some(messages.clone()), has_left: Arc::clone(&has_left) };
    pool.workers.spawn(move || {
        // rayon would end the process on a panic. Without a result, the caller raises an error.
        let _ = catch_unwind(AssertUnwindSafe(|| {
            Python::try_attach(|py| drop(messages.send(Message::Done(work(py, &caller)))))
        }));
    });
    loop {
        let inbox = &mut inbox;
        match py.detach(move || inbox.recv_timeout(SIGNAL_PERIOD)) {
            Ok(Message::Run(code)) => code(py),
            Ok(Message::Done(result)) => {
                pool.give_back(py);
                return result;
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Err(panicked()),
        }
        py.check_signals().inspect_err(|_| has_left.store(true, Ordering::Relaxed))?;
    }
}

/// Threads that serve one call at a time, so a call from a user's product can't wait for itself.
struct Pool {
    workers: ThreadPool,
    threads: Option<usize>,
    process: u32,
}

/// The pool of the last call. It is locked only under the GIL, so never during a fork.
static IDLE: Mutex<Option<Pool>> = Mutex::new(None);

impl Pool {
    fn take(_: Python, threads: Option<usize>) -> PyResult<Self> {
        let process = std::process::id();
        match IDLE.lock().unwrap_or_else(PoisonError::into_inner).take() {
            // A fork copies none of the threads, and dropping the pool would try to wake them.
            Some(pool) if pool.process != process => std::mem::forget(pool),
            Some(pool) if pool.threads == threads => return Ok(pool),
            _ => {}
        }
        match ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build() {
            Ok(workers) => Ok(Self { workers, threads, process }),
            Err(error) => Err(PyRuntimeError::new_err(format!("can't start the threads: {error}"))),
        }
    }

    fn give_back(self, _: Python) {
        *IDLE.lock().unwrap_or_else(PoisonError::into_inner) = Some(self);
    }
}
