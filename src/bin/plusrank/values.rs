//! Complex values with their errors, as files, a plot and a table.

use plusrank::matrix_market::write_dense;
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;

use crate::arguments::Output;
use crate::failure::Failure;
use crate::output::{self, Files};
use crate::plot::spectrum;
use crate::progress::Bar;

/// The text lists this many values at each end. `--out` has them all.
const LISTED: usize = 5;

#[derive(Clone, Copy)]
pub struct Values<'a> {
    pub values: &'a [Complex64],
    pub errors: &'a [f64],
}

impl Values<'_> {
    pub const FILES: [&'static str; 2] = ["values.mtx", "errors.mtx"];

    pub fn radius(self) -> f64 {
        self.values.iter().map(|value| value.norm()).fold(0.0, f64::max)
    }

    pub fn largest_error(self) -> f64 {
        self.errors.iter().copied().fold(0.0, f64::max)
    }

    /// The files that were asked for, yet to be committed.
    pub fn write(self, output: &Output, caption: &str) -> Result<Files, Failure> {
        let (_bar, mut files) = (Bar::working("writing"), Files::default());
        if let Some(path) = &output.plot {
            files.write(path, |out| out.write_all(spectrum::svg(self, caption)?.as_bytes()))?;
        }
        if let Some(folder) = &output.out {
            let values = DMatrix::from_column_slice(self.values.len(), 1, self.values);
            let errors = DMatrix::from_column_slice(self.errors.len(), 1, self.errors);
            output::create_folder(folder)?;
            files.write(&folder.join(Self::FILES[0]), |out| write_dense(out, &values))?;
            files.write(&folder.join(Self::FILES[1]), |out| write_dense(out, &errors))?;
        }
        Ok(files)
    }

    pub fn table(self) -> String {
        let n = self.values.len();
        let mut lines = vec![format!("{:>24}{:>24}{:>10}", "real", "imaginary", "error")];
        let line = |i: usize| {
            let Complex64 { re, im } = self.values[i];
            format!("{re:>24.15e}{im:>24.15e}{:>10.1e}", self.errors[i])
        };
        if n <= 4 * LISTED {
            lines.extend((0..n).map(line));
        } else {
            lines.extend((0..LISTED).map(line));
            lines.push(format!("  ... {} more; --out DIR writes them all", n - 2 * LISTED));
            lines.extend((n - LISTED..n).map(line));
        }
        lines.join("\n")
    }
}
