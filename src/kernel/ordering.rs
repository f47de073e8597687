//! The symbolic half of a sparse Hermitian factorization, by faer.

use faer::Side;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering,
    factorize_symbolic_cholesky,
};
use faer::sparse::linalg::{SupernodalThreshold, amd};

/// The upper triangle of a pattern, by columns, in any order within each.
pub(crate) struct Upper<'a> {
    pub(crate) starts: &'a [u32],
    pub(crate) rows: &'a [u32],
}

/// An approximate minimum degree order, and what eliminating in it would cost.
pub(crate) struct Ordering {
    /// The variable that each step eliminates.
    pub(crate) variable: Vec<u32>,
    /// The step at which each variable is eliminated.
    pub(crate) step_of: Vec<u32>,
    /// Entries of the triangular factor.
    pub(crate) fill: f64,
    pub(crate) multiplications: f64,
}

/// Runs of consecutive steps that share one dense front.
pub(crate) struct Supernodes(SymbolicCholesky<u32>);

impl<'a> Upper<'a> {
    fn view(&self) -> SymbolicSparseColMatRef<'a, u32> {
        let n = self.starts.len() - 1;
        SymbolicSparseColMatRef::new_unsorted_checked(n, n, self.starts, None, self.rows)
    }

    /// `None` if memory or the 32-bit indices run out.
    pub(crate) fn order(&self) -> Option<Ordering> {
        let n = self.starts.len() - 1;
        let (mut variable, mut step_of) = (vec![0; n], vec![0; n]);
        let scratch = amd::order_maybe_unsorted_scratch::<u32>(n, self.rows.len());
        let mut scratch = MemBuffer::try_new(scratch).ok()?;
        let (control, stack) = (amd::Control::default(), MemStack::new(&mut scratch));
        let cost =
            amd::order_maybe_unsorted(&mut variable, &mut step_of, self.view(), control, stack)
                .ok()?;
        Some(Ordering {
            variable,
            step_of,
            fill: cost.n_div,
            multiplications: cost.n_mult_subs_ldl,
        })
    }

    /// Takes time in proportion to the fill. `None` if memory or the 32-bit indices run out.
    pub(crate) fn supernodes(&self, ordering: &Ordering) -> Option<Supernodes> {
        let n = ordering.variable.len();
        let order = PermRef::new_checked(&ordering.variable, &ordering.step_of, n);
        let params = CholeskySymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold(f64::NEG_INFINITY),
            ..Default::default()
        };
        let order = SymmetricOrdering::Custom(order);
        let symbolic = factorize_symbolic_cholesky(self.view(), Side::Upper, order, params).ok()?;
        matches!(symbolic.raw(), SymbolicCholeskyRaw::Supernodal(_)).then(|| Supernodes(symbolic))
    }
}

impl Supernodes {
    pub(crate) fn len(&self) -> usize {
        match self.0.raw() {
            SymbolicCholeskyRaw::Supernodal(nodes) => nodes.n_supernodes(),
            SymbolicCholeskyRaw::Simplicial(_) => 0,
        }
    }

    /// The steps of a supernode, and the later steps that its front reaches, in order.
    #[inline]
    pub(crate) fn get(&self, node: usize) -> (std::ops::Range<u32>, &[u32]) {
        match self.0.raw() {
            SymbolicCholeskyRaw::Supernodal(nodes) => {
                let steps = nodes.supernode_begin()[node]..nodes.supernode_end()[node];
                (steps, nodes.supernode(node).pattern())
            }
            SymbolicCholeskyRaw::Simplicial(_) => (0..0, &[]),
        }
    }
}
