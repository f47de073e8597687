//! Temporary files that neither an error nor a signal leaves behind.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The temporary files that exist. Whoever creates, renames or removes one holds this lock.
fn existing() -> MutexGuard<'static, Vec<PathBuf>> {
    static EXISTING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    EXISTING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A hidden file, which is removed when it is dropped unless it was renamed.
pub struct Temporary {
    file: File,
    path: PathBuf,
}

impl Temporary {
    /// An empty file beside `target`, with the mode and, if that is allowed, the owner of it.
    pub fn replacing(target: &Path) -> io::Result<Self> {
        let old = fs::metadata(target).ok();
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        {
            signals::clean_up_before_ending();
            // A new file gets what the umask leaves. A replacement is private until it has its mode.
            if old.is_none() {
                builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
            }
        }
        let temporary = {
            let mut existing = existing();
            let folder = target.parent().unwrap_or(Path::new(""));
            let (file, path) = builder.prefix(".plusrank-").tempfile_in(folder)?.keep()?;
            existing.push(path.clone());
            Self { file, path }
        };
        if let Some(old) = old {
            #[cfg(unix)]
            {
                use std::os::unix::fs::{MetadataExt, fchown};
                // Only root may give a file away, but a member of its group may keep that.
                let _ = fchown(&temporary.file, Some(old.uid()), Some(old.gid()))
                    .or_else(|_| fchown(&temporary.file, None, Some(old.gid())));
            }
            // A file system without modes refuses this, and then there is none to keep.
            let _ = temporary.file.set_permissions(old.permissions());
        }
        Ok(temporary)
    }

    pub fn file(&self) -> &File {
        &self.file
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut existing = existing();
        if let Some(at) = existing.iter().position(|path| *path == self.path) {
            // Nothing more can be done about a file that can't be removed.
            let _ = fs::remove_file(existing.swap_remove(at));
        }
    }
}

/// Gives each file the name beside it. A signal waits for the last, so no old and new files mix.
pub fn rename_all(files: &[(Temporary, PathBuf)]) -> Result<(), (&Path, io::Error)> {
    let mut existing = existing();
    for (temporary, target) in files {
        fs::rename(&temporary.path, target).map_err(|error| (target.as_path(), error))?;
        existing.retain(|path| *path != temporary.path);
    }
    Ok(())
}

/// Makes a write past `ulimit -f` fail, where by default it would kill the program.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    {
        static HANDLED: std::sync::Once = std::sync::Once::new();
        HANDLED.call_once(|| {
            // Without the handler the limit ends the program, as it ends any other.
            let unread = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(false));
            let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, unread);
        });
    }
}

#[cfg(unix)]
mod signals {
    use std::ffi::c_int;
    use std::sync::{Once, mpsc};

    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU};
    use signal_hook::iterator::Signals;

    use crate::signals::is_ignored;

    /// What a terminal, `kill`, a batch system and `ulimit -t` send.
    const ENDING: [c_int; 5] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU];

    /// The thread only removes files, and its stack counts against `ulimit -v`.
    const STACK: usize = 128 << 10;

    /// Starts a thread that removes the temporary files, and then lets a signal take its course.
    ///
    /// If no thread can start, no handler is set either, so a signal still ends the program.
    pub fn clean_up_before_ending() {
        static STARTED: Once = Once::new();
        STARTED.call_once(|| {
            let (ready, is_ready) = mpsc::channel::<()>();
            let _ = std::thread::Builder::new().stack_size(STACK).spawn(move || {
                let signals =
                    Signals::new(ENDING.into_iter().filter(|&signal| !is_ignored(signal)));
                drop(ready);
                if let Some(signal) = signals.ok().and_then(|mut all| all.forever().next()) {
                    let existing = super::existing();
                    existing.iter().for_each(|path| drop(std::fs::remove_file(path)));
                    let _ = signal_hook::low_level::emulate_default_handler(signal);
                }
            });
            let _ = is_ready.recv();
        });
    }
}
