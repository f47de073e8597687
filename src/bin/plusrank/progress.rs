//! A progress bar on a terminal, shown only once the work has proved long.

use std::io::Read;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use plusrank::{Error, Method, Options};

use crate::failure::Failure;
use crate::{output, stop};

const PATIENCE: Duration = Duration::from_millis(400);

/// Draws on standard error if that is a terminal, and clears itself when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    fn new(len: Option<u64>, template: &str) -> Self {
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar =
            ProgressBar::with_draw_target(len, ProgressDrawTarget::hidden()).with_style(style);
        if std::io::IsTerminal::is_terminal(&std::io::stderr()) {
            let waiting = bar.clone();
            // Without this thread there is no bar, which does no harm.
            let _ = std::thread::Builder::new().spawn(move || {
                std::thread::sleep(PATIENCE);
                if !waiting.is_finished() {
                    waiting.set_draw_target(ProgressDrawTarget::stderr());
                    waiting.enable_steady_tick(Duration::from_millis(100));
                }
            });
        }
        Self(bar)
    }

    pub fn reading(bytes: u64) -> Self {
        Self::new(Some(bytes), "reading {bar:30} {bytes} of {total_bytes}")
    }

    /// The end of a search is not known in advance, so this shows what it has done.
    pub fn working(message: &'static str) -> Self {
        let bar = Self::new(None, "{spinner} {elapsed} {wide_msg}");
        bar.0.set_message(message);
        bar
    }

    pub fn counting(&self, input: impl Read) -> impl Read {
        self.0.wrap_read(input)
    }

    pub fn counting_roots(&self, options: Options, degree: usize) -> Options {
        let bar = self.0.clone();
        options.observer(move |progress| {
            advance(&bar, progress.eigenvalues.unwrap_or(0), degree, "roots");
            ControlFlow::Continue(())
        })
    }

    /// Becomes a bar up to `n` once eigenvalues are counted.
    pub fn observing(&self, options: Options, n: usize) -> Options {
        let bar = self.0.clone();
        options.observer(move |progress| {
            if let Some(done) = progress.eigenvalues.filter(|&done| done > 0) {
                advance(&bar, done, n, "eigenvalues");
            }
            bar.set_message(match progress.method {
                Method::Krylov => format!(
                    "{}: {} basis vectors, {} products",
                    progress.structure, progress.basis, progress.products
                ),
                method => format!("{}: the {method} method", progress.structure),
            });
            ControlFlow::Continue(())
        })
    }

    /// Shows how many of `count` eigenpairs have converged, and cancels once the flag is set.
    pub fn observing_pairs(
        &self,
        options: Options,
        count: usize,
        is_interrupted: Arc<AtomicBool>,
    ) -> Options {
        let bar = self.0.clone();
        options.observer(move |progress| {
            bar.set_message(match progress.eigenvalues.filter(|_| progress.basis > 0) {
                Some(done) => {
                    format!("{done} of {count} eigenvalues, {} products", progress.products)
                }
                None => "working".into(),
            });
            if is_interrupted.load(Ordering::Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })
    }
}

/// Turns a spinner into a bar up to `n` of these things.
fn advance(bar: &ProgressBar, done: usize, n: usize, things: &str) {
    if bar.length().is_none() {
        let template = "{spinner} {elapsed} {bar:30} {pos} of {len} ".to_owned() + things;
        bar.set_style(ProgressStyle::with_template(&template).unwrap_or(bar.style()));
        bar.set_length(n as u64);
    }
    bar.set_position(done as u64);
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// Does the main work on a problem of order `n` under a bar, and returns its result and its seconds.
/// With `json`, a stop is printed as well as returned.
pub fn timed<R>(
    options: Options,
    json: bool,
    n: usize,
    work: impl FnOnce(&Options) -> plusrank::Result<R>,
) -> Result<(R, f64), Failure> {
    let bar = Bar::working("starting");
    let (options, start) = (bar.observing(options, n), Instant::now());
    let outcome = work(&options);
    let seconds = start.elapsed().as_secs_f64();
    drop(bar);
    if let (Err(Error::Stopped(stopped)), true) = (&outcome, json) {
        output::print(stop::to_json(Some((stopped, n)), seconds))?;
    }
    Ok((outcome?, seconds))
}
