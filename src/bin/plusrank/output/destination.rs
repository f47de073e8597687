//! What an output path leads to.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use same_file::Handle;

/// Symbolic links followed in a row, as on Linux.
const MAX_LINKS: usize = 40;

/// Where the names of a process's open descriptors are, such as the target of `/dev/stdout`.
const DESCRIPTOR_FOLDERS: [&str; 2] = ["/proc", "/dev/fd"];

/// The files that the matrices come from. They are the process's, so that no writer can forget them.
static INPUTS: OnceLock<Vec<Handle>> = OnceLock::new();

/// Refuses, from here on, any output that is one of the `inputs`, or for `-` standard input's file.
pub fn spare<'a>(inputs: impl IntoIterator<Item = &'a Path>) {
    let handle = |path: &Path| {
        if path == Path::new("-") { Handle::stdin().ok() } else { regular_file(path) }
    };
    INPUTS.get_or_init(|| inputs.into_iter().filter_map(handle).collect());
}

/// The identity of a regular file. Nothing else is opened, since opening a pipe can block.
fn regular_file(path: &Path) -> Option<Handle> {
    path.is_file().then(|| Handle::from_path(path).ok())?
}

pub enum Destination {
    /// A regular file to create or replace, with every symbolic link resolved.
    File(PathBuf),
    /// A pipe, a device or an open descriptor, which must be written to and not replaced.
    Stream,
    /// The file that standard output goes to, which must be written at the same offset.
    StandardOutput,
}

impl Destination {
    pub fn of(path: &Path) -> io::Result<Self> {
        if path.is_dir() {
            return Err(io::Error::other("it is a folder, and not a regular file"));
        }
        match regular_file(path) {
            Some(file) if INPUTS.get().is_some_and(|inputs| inputs.contains(&file)) => {
                Err(io::Error::other("it is the input, which is never overwritten"))
            }
            Some(file) if Handle::stdout().is_ok_and(|out| out == file) => Ok(Self::StandardOutput),
            None if path.exists() && !path.is_file() => Ok(Self::Stream),
            _ => Self::behind_links(path.into()),
        }
    }

    /// Follows links one by one, because the last may lead to a file that does not exist yet.
    fn behind_links(mut path: PathBuf) -> io::Result<Self> {
        for _ in 0..MAX_LINKS {
            let folder = path.parent().filter(|folder| *folder != Path::new(""));
            let (Ok(folder), Some(name)) =
                (folder.unwrap_or(Path::new(".")).canonicalize(), path.file_name())
            else {
                return Ok(Self::File(path));
            };
            if DESCRIPTOR_FOLDERS.iter().any(|start| folder.starts_with(start)) {
                return Ok(Self::Stream);
            }
            match folder.join(name).read_link() {
                Ok(target) => path = folder.join(target),
                Err(_) => return Ok(Self::File(folder.join(name))),
            }
        }
        Err(io::Error::other("its symbolic links form a loop"))
    }
}
