//! A pentadiagonal Fiedler matrix is unitary plus rank n/2.
//!
//! The Krylov method shows this at the paper's n = 512. At a million rows its dense factors would
//! fill 8 TB, but the pattern gives sparse ones.

use std::time::Instant;

use plusrank::sprs::CsMat;
use plusrank::{Method, Options, Result, Split, Structure, gallery};

fn main() -> Result<()> {
    let mut random = gallery::Random::new(0);
    split_and_print(&random.pentadiagonal_fiedler(512)?, Method::Krylov)?;

    let a = random.pentadiagonal_fiedler(1_000_000)?;
    let found = split_and_print(&a, Method::Sparse)?;
    let entries = [found.g(), found.b()].map(|factor| factor.as_sparse().map_or(0, CsMat::nnz));
    println!("  G has {} entries, and B has {}", entries[0], entries[1]);

    let q = found.sparse_structured_matrix(&a)?;
    let counts = plusrank::count(&q, Structure::Unitary, &Options::default())?;
    println!(
        "  A - GB* has {} entries and {} singular values other than 1",
        q.nnz(),
        counts.k_plus + counts.k_minus
    );
    Ok(())
}

fn split_and_print(a: &CsMat<f64>, method: Method) -> Result<Split<f64>> {
    let start = Instant::now();
    let found = plusrank::split(a, Structure::Unitary, &Options::default().method(method))?;
    println!("n = {}, {method} method, {:.2?}", a.rows(), start.elapsed());
    // Gaussian coefficients leave a few deviations under the tolerance, which a cover can't see.
    println!("  rank {}, with k+ = {} and k- = {}", found.rank(), found.k_plus(), found.k_minus());
    println!("  A - GB* is within {:.1e} of a unitary matrix", found.report().error_bound);
    Ok(found)
}
