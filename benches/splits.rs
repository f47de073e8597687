//! Whole splits by the Krylov method, on the workloads of the race. Prints a table of docs/performance.md.

mod support;

use plusrank::{Options, Result, Scalar, Workspace};
use rayon::{ThreadPool, ThreadPoolBuilder};
use support::Workload;

/// Pools of one thread and of two.
struct Timer([ThreadPool; 2]);

impl support::Visitor for Timer {
    fn visit<T: Scalar>(
        &mut self,
        Workload { name, a, structure, long, .. }: Workload<'_, T>,
    ) -> Result<()> {
        let options = support::krylov();
        let found = plusrank::split(a, structure, &options)?;
        let (rank, products) = (found.rank(), found.report().products);
        drop(found);
        // A fixed width rules out a border and live rows.
        let plain = options.clone().block_width(if rank < 100 { 4 } else { 12 });
        let kept = options.clone().workspace(&Workspace::default());
        let [one, two] = &self.0;
        let split = |options: &Options| drop(plusrank::split(a, structure, options));
        let [seconds, kept, alone, plain] = support::in_turn([
            &mut || two.install(|| split(&options)),
            &mut || two.install(|| split(&kept)),
            &mut || one.install(|| split(&options)),
            &mut || long.iter().for_each(|_| two.install(|| split(&plain))),
        ]);
        let plain = long.map_or(String::new(), |_| format!("{:.1} ", plain / seconds));
        println!(
            "| {name} | {rank} | {products} | {seconds:.3} | {:.2} | {:.2} | {plain}|",
            kept / seconds,
            alone / seconds
        );
        Ok(())
    }
}

fn main() -> Result<()> {
    println!(
        "| Workload | Rank | Products | Seconds | With a workspace | On one thread | Plain search |"
    );
    println!("|---|---|---|---|---|---|---|");
    let pool = |count| ThreadPoolBuilder::new().num_threads(count).build().expect("two threads");
    let mut timer = Timer([1, 2].map(pool));
    support::visit_workloads(&mut timer)?;

    // A dense product is nearly all parallel, so it shows what the machine's second core is worth.
    let ([one, two], square) = (&timer.0, faer::Mat::<f64>::ones(1500, 1500));
    let product = || drop(&square * &square);
    let [alone, seconds] =
        support::in_turn([&mut || one.install(product), &mut || two.install(product)]);
    println!("\nfaer's square product on one thread: {:.2}", alone / seconds);
    Ok(())
}
