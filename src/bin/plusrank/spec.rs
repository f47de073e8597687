//! Gallery matrices by name, as in `colleague:m=100,d=100`.

use std::collections::BTreeMap;
use std::str::FromStr;

use plusrank::Scalar;
use plusrank::gallery::{self, Random};
use plusrank::matrix_market::Matrix;
use plusrank::nalgebra::DMatrix;
use plusrank::num_complex::Complex64;
use plusrank::sprs::{CsMat, CsMatI};

use crate::failure::Failure;

/// Each family's name, its own parameters with their defaults, and what it is.
const FAMILIES: [(&str, &str, &str); 7] = [
    ("colleague", "m=100,d=100", "block colleague matrix of degree d: Hermitian plus rank 2m"),
    ("companion", "m=1,d=1000", "block companion matrix of degree d: unitary plus rank m"),
    (
        "fiedler",
        "n=512,coefficients=bounded",
        "pentadiagonal Fiedler matrix; or coefficients=gaussian",
    ),
    ("fiedler-shuffled", "n=512", "Fiedler matrix with its factors in a random order"),
    ("hermitian", "n=400,k=10,smallest=1e-4", "dense Hermitian plus rank k"),
    ("unitary", "n=400,k=10,smallest=1e-4", "dense unitary plus rank k"),
    ("helmholtz", "side=150", "square grid with one absorbing edge: Hermitian plus rank side"),
];
/// What every family but `helmholtz` takes too.
const RANDOM: &str = "seed=0,field=real";

pub fn help() -> String {
    let lines = FAMILIES
        .map(|(name, defaults, what)| format!("  {:37} {what}\n", format!("{name}:{defaults}")));
    format!(
        "SPEC, with its defaults:\n{}The random ones also take seed=N and field=complex.",
        lines.concat()
    )
}

#[derive(Clone)]
pub struct Spec {
    name: &'static str,
    values: BTreeMap<&'static str, String>,
}

impl FromStr for Spec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, given) = text.split_once(':').unwrap_or((text, ""));
        let family = FAMILIES.into_iter().find(|family| family.0.eq_ignore_ascii_case(name.trim()));
        let (name, defaults, _) = family.ok_or_else(|| {
            format!("the families are {}", FAMILIES.map(|family| family.0).join(", "))
        })?;
        let shared = if name == "helmholtz" { "" } else { RANDOM };
        let defaults =
            defaults.split(',').chain(shared.split(',')).filter_map(|pair| pair.split_once('='));
        let mut values: BTreeMap<_, _> =
            defaults.map(|(key, value)| (key, value.to_owned())).collect();
        let keys = values.keys().copied().collect::<Vec<_>>().join(", ");
        for pair in given.split(',').filter(|pair| !pair.trim().is_empty()) {
            let (key, value) =
                pair.split_once('=').ok_or_else(|| format!("`{pair}` is not KEY=VALUE"))?;
            *values
                .get_mut(key.trim())
                .ok_or_else(|| format!("{name} takes {keys}, and not `{key}`"))? =
                value.trim().to_owned();
        }
        Ok(Self { name, values })
    }
}

impl Spec {
    /// Builds the matrix in at most `max_memory` bytes, or the default limit.
    pub fn build(&self, max_memory: Option<usize>) -> Result<Matrix, Failure> {
        match max_memory {
            Some(bytes) => gallery::with_max_memory(bytes, || self.matrix()),
            None => self.matrix(),
        }
    }

    fn matrix(&self) -> Result<Matrix, Failure> {
        if self.name == "helmholtz" {
            Ok(Matrix::ComplexSparse(compact(gallery::helmholtz(self.count("side")?)?)?))
        } else if self.choice("field", ["real", "complex"])? == "real" {
            self.random::<f64>(Matrix::RealSparse, Matrix::RealDense)
        } else {
            self.random::<Complex64>(Matrix::ComplexSparse, Matrix::ComplexDense)
        }
    }

    fn random<T: Scalar>(
        &self,
        sparse: fn(CsMatI<T, u32, usize>) -> Matrix,
        dense: fn(DMatrix<T>) -> Matrix,
    ) -> Result<Matrix, Failure> {
        let mut random = Random::new(self.get("seed", "a whole number", |text| text.parse().ok())?);
        let smallest = || self.get("smallest", "a number", |text| text.parse().ok());
        let a = match self.name {
            "hermitian" => {
                return Ok(dense(random.hermitian_plus(
                    self.count("n")?,
                    self.count("k")?,
                    smallest()?,
                )?));
            }
            "unitary" => {
                return Ok(dense(random.unitary_plus(
                    self.count("n")?,
                    self.count("k")?,
                    smallest()?,
                )?));
            }
            "colleague" => random.colleague(self.count("m")?, self.count("d")?),
            "companion" => random.companion(self.count("m")?, self.count("d")?),
            "fiedler-shuffled" => random.fiedler(self.count("n")?),
            _ if self.choice("coefficients", ["bounded", "gaussian"])? == "gaussian" => {
                random.pentadiagonal_fiedler(self.count("n")?)
            }
            _ => gallery::pentadiagonal_fiedler(&random.coefficients(self.count("n")?)?),
        };
        Ok(sparse(compact(a?)?))
    }

    fn get<V>(
        &self,
        key: &str,
        wanted: &str,
        parse: impl Fn(&str) -> Option<V>,
    ) -> Result<V, Failure> {
        let text = self.values.get(key).map_or("", String::as_str);
        parse(text).ok_or_else(|| Failure {
            status: 2,
            message: format!("{}: {key} is `{text}`, but it must be {wanted}", self.name),
        })
    }

    /// A size, which may be written like `1e6`.
    fn count(&self, key: &str) -> Result<usize, Failure> {
        self.get(key, "a whole number", |text| {
            text.parse::<f64>().ok().filter(|x| *x >= 0.0 && x.fract() == 0.0).map(|x| x as usize)
        })
    }

    fn choice(&self, key: &str, choices: [&'static str; 2]) -> Result<&'static str, Failure> {
        self.get(key, &choices.join(" or "), |text| {
            choices.into_iter().find(|&choice| choice == text)
        })
    }
}

/// The same matrix with the 32-bit indices that files are read into.
fn compact<T: Scalar>(a: CsMat<T>) -> Result<CsMatI<T, u32, usize>, Failure> {
    if u32::try_from(a.cols()).is_err() {
        return Err(Failure::input(format!(
            "the order {} is past the limit of {}",
            a.cols(),
            u32::MAX
        )));
    }
    let (shape, (starts, indices, values)) = (a.shape(), a.into_raw_storage());
    Ok(CsMatI::new(shape, starts, indices.iter().map(|&index| index as u32).collect(), values))
}
