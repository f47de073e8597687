//! Whole splits by the Krylov method, on the workloads of the race.

mod support;

use criterion::Criterion;
use plusrank::{LinearOperator, Result, Scalar, Structure};

impl support::Visitor for Criterion {
    fn visit<T: Scalar>(
        &mut self,
        name: &str,
        a: &dyn LinearOperator<Scalar = T>,
        structure: Structure,
        _: (usize, usize),
    ) -> Result<()> {
        let options = support::krylov();
        self.bench_function(name, |bencher| {
            bencher.iter(|| {
                plusrank::split(a, structure, &options).expect("the workload has a split")
            });
        });
        Ok(())
    }
}

fn main() -> Result<()> {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    support::visit_workloads(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}
