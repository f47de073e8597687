//! Whole splits by the Krylov method, on the workloads of the race.

mod support;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use plusrank::operator::Parallel;
use plusrank::{Result, Scalar, Structure, Workspace};
use rayon::{ThreadPool, ThreadPoolBuilder};
use support::Workload;

struct Splits<'a> {
    criterion: &'a mut Criterion,
    /// Of one thread and of two.
    pools: [ThreadPool; 2],
}

impl support::Visitor for Splits<'_> {
    fn visit<T: Scalar>(
        &mut self,
        Workload { name, a, structure, long, .. }: Workload<'_, T>,
    ) -> Result<()> {
        let (options, [one, two]) = (support::krylov(), &self.pools);
        let found = plusrank::split(a, structure, &options)?;
        let (rank, products) = (found.rank(), found.report().products);
        drop(found);
        println!("{name}: rank {rank}, {products} products");
        let mut variants = vec![
            ("default", two, options.clone()),
            ("workspace", two, options.clone().workspace(&Workspace::default())),
            ("one thread", one, options.clone()),
        ];
        // A fixed width rules out a border and live rows.
        variants.extend(
            long.map(|_| {
                ("plain search", two, options.block_width(if rank < 100 { 4 } else { 12 }))
            }),
        );
        let mut group = self.criterion.benchmark_group(name);
        group.sampling_mode(SamplingMode::Flat);
        for (variant, pool, options) in variants {
            let split = || plusrank::split(a, structure, &options).expect("it split before").rank();
            group.bench_function(variant, |timer| timer.iter(|| pool.install(split)));
        }
        Ok(())
    }
}

fn splits(criterion: &mut Criterion) {
    let pool = |count| ThreadPoolBuilder::new().num_threads(count).build().expect("two threads");
    let mut splits = Splits { criterion, pools: [1, 2].map(pool) };
    support::visit_workloads(&mut splits).expect("every workload splits");

    // A dense product is nearly all parallel, so it shows what the machine's second core is worth.
    let square = faer::Mat::<f64>::ones(1500, 1500);
    let mut group = splits.criterion.benchmark_group("faer's square product");
    group.sampling_mode(SamplingMode::Flat);
    for (name, pool) in ["one thread", "default"].into_iter().zip(&splits.pools) {
        group.bench_function(name, |timer| timer.iter(|| pool.install(|| &square * &square)));
    }
}

/// An operator whose products are nearly all of a split: a kernel matrix that is never stored.
fn parallel(criterion: &mut Criterion) {
    const N: usize = 1000;
    let product = |sign: f64| {
        move |x: &[f64], y: &mut [f64]| {
            for (i, y) in y.iter_mut().enumerate() {
                let term = |(j, x): (usize, &f64)| x / (1 + i.abs_diff(j)) as f64;
                *y = x.iter().enumerate().map(term).sum();
            }
            // Twenty links that work one way.
            for (i, j) in (0..20).map(|k| (k, N - 1 - k)) {
                y[i] += sign * x[j] * (1 + i) as f64;
                y[j] -= sign * x[i] * (1 + i) as f64;
            }
        }
    };
    let plain = plusrank::from_fn(N, product(1.0), product(-1.0));
    let shared = Parallel::from_fn(N, product(1.0), product(-1.0));
    let mut group = criterion.benchmark_group("kernel matrix by closures");
    group.sampling_mode(SamplingMode::Flat);
    for (name, a) in
        [("plain", &plain as &dyn plusrank::LinearOperator<Scalar = f64>), ("parallel", &shared)]
    {
        let split = || {
            plusrank::split(a, Structure::Hermitian, &support::krylov()).expect("it splits").rank()
        };
        group.bench_function(name, |timer| timer.iter(split));
    }
}

criterion_group! {
    name = all;
    config = support::brief();
    targets = splits, parallel
}
criterion_main!(all);
