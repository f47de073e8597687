//! Whole splits by the Krylov method, on the workloads of the race. Prints a table of docs/performance.md.

mod support;

use plusrank::{Options, Result, Scalar, Workspace};
use rayon::ThreadPoolBuilder;
use support::Workload;

struct Timer;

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
        let [one, two] = [1, 2]
            .map(|count| ThreadPoolBuilder::new().num_threads(count).build().expect("two threads"));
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
    support::visit_workloads(&mut Timer)
}
