//! Splits the paper's block colleague matrix, of order 10000, and checks the answer.
//!
//!     cargo run --release --example colleague

use plusrank::{Method, Options, Structure, gallery};

fn main() -> Result<(), plusrank::Error> {
    let a = gallery::Random::new(0).colleague::<f64>(100, 100)?;
    for method in [Method::Krylov, Method::Auto] {
        let options = Options::default().method(method);
        let found = plusrank::split(&a, Structure::Hermitian, &options)?;
        let report = found.report();
        println!(
            "{method}: rank {} by the {} method, error at most {:.1e}",
            found.rank(),
            report.method,
            report.error_bound
        );

        let checked = plusrank::verify(&a, Structure::Hermitian, found.g(), found.b(), &options)?;
        println!(
            "  measured anew: at most {:.1e}, at a tolerance of {:.1e}",
            checked.error_bound, checked.tolerance
        );
        assert!(checked.passed());
    }
    Ok(())
}
