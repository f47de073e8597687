//! Writing files whole or not at all, and printing.

mod destination;
mod temporary;

use std::fs::OpenOptions;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use plusrank::matrix_market::{self, Matrix};
use plusrank::{Factor, Scalar};

use crate::arguments::Output;
use crate::failure::Failure;
use destination::Destination;
use temporary::Temporary;

fn failure(path: &Path, error: io::Error) -> Failure {
    let cause = match error.kind() {
        io::ErrorKind::FileTooLarge => {
            "it would pass the file size limit of `ulimit -f` or of the file system".into()
        }
        _ => error.to_string(),
    };
    Failure::input(format!("can't write {}: {cause}", path.display()))
}

/// Files that are written under temporary names, and get their own only when all are complete.
///
/// A pipe or a device is written to at once. The input file is refused, under any name.
#[derive(Default)]
pub struct Files(Vec<(Temporary, PathBuf)>);

impl Files {
    pub fn write(
        &mut self,
        path: &Path,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let written = match Destination::of(path).map_err(|error| failure(path, error))? {
            Destination::StandardOutput => return to_standard_output(content),
            Destination::Stream => {
                let stream = OpenOptions::new().append(true).open(path);
                stream.and_then(|stream| buffered(stream, content))
            }
            Destination::File(target) if self.0.iter().any(|(_, other)| *other == target) => {
                Err(io::Error::other("it is a link to another output"))
            }
            Destination::File(target) => Temporary::replacing(&target).and_then(|temporary| {
                buffered(temporary.file(), content)?;
                self.0.push((temporary, target));
                Ok(())
            }),
        };
        written.map_err(|error| failure(path, error))
    }

    pub fn write_factor<T: Scalar>(
        &mut self,
        path: &Path,
        factor: &Factor<T>,
    ) -> Result<(), Failure> {
        self.write(path, |out| matrix_market::write_factor(out, factor))
    }

    pub fn commit(self) -> Result<(), Failure> {
        temporary::rename_all(&self.0).map_err(|(path, error)| failure(path, error))
    }
}

fn buffered(
    out: impl Write,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    temporary::survive_file_size_limit();
    let mut out = BufWriter::new(out);
    content(&mut out).and_then(|()| out.flush())
}

/// Fails before the long work if the plot, or the files with these `names` in the output folder,
/// could not be written after it. Leaves nothing behind. From here on, no output can replace an input.
pub fn check<'a>(
    inputs: impl IntoIterator<Item = &'a Path>,
    output: &Output,
    names: &[&str],
) -> Result<(), Failure> {
    destination::spare(inputs);
    let in_folder = output.out.iter().flat_map(|out| names.iter().map(|name| out.join(name)));
    let mut paths = in_folder.chain(output.plot.clone());
    paths.try_for_each(|path| check_file(&path).map_err(|error| failure(&path, error)))
}

fn check_file(path: &Path) -> io::Result<()> {
    let Destination::File(target) = Destination::of(path)? else { return Ok(()) };
    // Missing folders will be created.
    let existing = target.ancestors().skip(1).find(|ancestor| ancestor.exists());
    match existing.unwrap_or(Path::new(".")) {
        folder if folder.is_dir() => {
            tempfile::tempfile_in(folder).map(drop).map_err(|error| error.kind().into())
        }
        _ => Err(io::ErrorKind::NotADirectory.into()),
    }
}

pub fn create_folder(folder: &Path) -> Result<(), Failure> {
    std::fs::create_dir_all(folder).map_err(|error| failure(folder, error))
}

/// Writes to standard output. A reader that has gone away, such as `head`, is no failure.
fn to_standard_output(
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    match buffered(io::stdout().lock(), content) {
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
        Some(path) => {
            let mut files = Files::default();
            files.write(path, content)?;
            files.commit()
        }
    }
}
