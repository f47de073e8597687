//! Writing files whole or not at all, and printing.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use plusrank::matrix_market::{self, Matrix};
use plusrank::{Factor, Scalar};
use tempfile::NamedTempFile;

use crate::failure::Failure;

fn failure(path: &Path, error: io::Error) -> Failure {
    Failure::input(format!("can't write {}: {error}", path.display()))
}

/// Files that are written under temporary names, and get their own only when all are complete.
#[derive(Default)]
pub struct Files(Vec<(NamedTempFile, PathBuf)>);

impl Files {
    pub fn write(
        &mut self,
        path: &Path,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let write = || {
            if path.is_dir() {
                return Err(io::ErrorKind::IsADirectory.into());
            }
            // Writing through a symbolic link replaces its target.
            let path = path.canonicalize().unwrap_or_else(|_| path.into());
            let file = temporary_in(path.parent().unwrap_or(Path::new("")))?;
            let mut out = BufWriter::new(file.as_file());
            content(&mut out)?;
            out.into_inner().map_err(io::IntoInnerError::into_error)?;
            Ok((file, path))
        };
        self.0.push(write().map_err(|error| failure(path, error))?);
        Ok(())
    }

    pub fn write_factor<T: Scalar>(
        &mut self,
        path: &Path,
        factor: &Factor<T>,
    ) -> Result<(), Failure> {
        self.write(path, |out| match factor {
            Factor::Dense(matrix) => matrix_market::write_dense(out, matrix),
            Factor::Sparse(matrix) => matrix_market::write_sparse(out, matrix.view()),
        })
    }

    pub fn commit(self) -> Result<(), Failure> {
        self.0.into_iter().try_for_each(|(file, path)| {
            file.persist(&path).map(drop).map_err(|error| failure(&path, error.error))
        })
    }
}

fn temporary_in(folder: &Path) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    builder.prefix(".plusrank-").tempfile_in(folder)
}

/// Fails before the long work if files could not be written to `folder` after it. Leaves nothing behind.
pub fn check_folder(folder: &Path) -> Result<(), Failure> {
    let existing = folder.ancestors().find(|ancestor| ancestor.exists()).unwrap_or(Path::new(""));
    if existing.is_file() {
        return Err(failure(folder, io::ErrorKind::NotADirectory.into()));
    }
    temporary_in(existing).map(drop).map_err(|error| failure(folder, error.kind().into()))
}

/// As [`check_folder`], for one file.
pub fn check_file(path: &Path) -> Result<(), Failure> {
    if path.exists() && !path.is_file() {
        return Err(failure(path, io::Error::other("it is not a regular file")));
    }
    path.parent().map_or(Ok(()), check_folder)
}

pub fn create_folder(folder: &Path) -> Result<(), Failure> {
    std::fs::create_dir_all(folder).map_err(|error| failure(folder, error))
}

/// Writes to standard output. A reader that has gone away, such as `head`, is no failure.
fn to_standard_output(
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    match content(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(failure(Path::new("standard output"), error))
        }
        _ => Ok(()),
    }
}

pub fn print(text: impl std::fmt::Display) -> Result<(), Failure> {
    to_standard_output(|out| writeln!(out, "{text}"))
}

pub fn write_gallery(matrix: &Matrix, path: Option<&Path>) -> Result<(), Failure> {
    let content = |out: &mut dyn Write| match matrix {
        Matrix::RealSparse(a) => matrix_market::write_sparse(out, a.view()),
        Matrix::ComplexSparse(a) => matrix_market::write_sparse(out, a.view()),
        Matrix::RealDense(a) => matrix_market::write_dense(out, a),
        Matrix::ComplexDense(a) => matrix_market::write_dense(out, a),
    };
    match path.filter(|&path| path != Path::new("-")) {
        None => to_standard_output(content),
        // A device or a pipe must be written to, not replaced.
        Some(path) if path.exists() && !path.is_file() => std::fs::File::create(path)
            .and_then(|mut file| content(&mut file))
            .map_err(|error| failure(path, error)),
        Some(path) => {
            let mut files = Files::default();
            files.write(path, content)?;
            files.commit()
        }
    }
}
