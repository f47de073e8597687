//! Whole splits by the Krylov method, on the workloads of the race.

mod support;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use plusrank::{Result, Scalar, Workspace};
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

criterion_group! {
    name = all;
    config = support::brief();
    targets = splits
}
criterion_main!(all);
