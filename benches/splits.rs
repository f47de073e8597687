//! Whole splits by the Krylov method, on the workloads of the race. An argument picks by name.

mod support;

use plusrank::{LinearOperator, Result, Scalar, Structure};

struct Timer;

impl support::Visitor for Timer {
    fn visit<T: Scalar>(
        &mut self,
        name: &str,
        a: &dyn LinearOperator<Scalar = T>,
        structure: Structure,
        _: (usize, usize),
    ) -> Result<()> {
        let options = support::krylov();
        let products = plusrank::split(a, structure, &options)?.report().products;
        let [seconds] = support::in_turn([&mut || drop(plusrank::split(a, structure, &options))]);
        println!("{name}: {seconds:.4} s, {products} products");
        Ok(())
    }
}

fn main() -> Result<()> {
    support::visit_workloads(&mut Timer)
}
