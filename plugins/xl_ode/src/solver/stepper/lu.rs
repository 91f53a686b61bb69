//! The sparse factorisation behind the implicit methods.
//!
//! diffsol's own panics on a singular matrix. This one fails the solve, so the step shrinks.

use std::cell::RefCell;

use diffsol::{FaerContext, LaError, Matrix as _, MatrixCommon, Vector as _};
use diffsol_la::{LinearOp, LinearSolver};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::lu::{
    LuRef, LuSymbolicParams, NumericLu, SymbolicLu, factorize_symbolic_lu,
};
use faer::{Conj, Par};

use super::bridge::{Matrix, Vector};

#[derive(Default)]
pub(super) struct SparseLu(Option<Factors>);

struct Factors {
    matrix: Matrix,
    symbolic: SymbolicLu<usize>,
    numeric: NumericLu<usize, f64>,
    regular: bool,
    scratch: RefCell<MemBuffer>,
}

impl LinearSolver<Matrix> for SparseLu {
    fn set_sparsity<C: LinearOp<T = f64, V = Vector, M = Matrix, C = FaerContext>>(
        &mut self,
        op: &C,
    ) {
        let matrix =
            Matrix::new_from_sparsity(op.nrows(), op.ncols(), op.sparsity(), *op.context());
        // Supernodes reserve room for every choice of pivots, which is a full matrix around a hub.
        let params = LuSymbolicParams {
            supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SIMPLICIAL,
            ..Default::default()
        };
        self.0 = factorize_symbolic_lu(matrix.inner()[0].symbolic(), params).ok().map(|symbolic| {
            let room = symbolic
                .factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default())
                .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
            let scratch = RefCell::new(MemBuffer::new(room));
            Factors { matrix, symbolic, numeric: NumericLu::new(), regular: false, scratch }
        });
    }

    fn set_linearisation<C: LinearOp<T = f64, V = Vector, M = Matrix, C = FaerContext>>(
        &mut self,
        op: &C,
    ) {
        let Some(Factors { matrix, symbolic, numeric, regular, scratch }) = &mut self.0 else {
            return;
        };
        op.matrix_inplace(matrix);
        let (matrix, stack) = (matrix.inner()[0].as_ref(), MemStack::new(scratch.get_mut()));
        *regular = symbolic
            .factorize_numeric_lu(numeric, matrix, Par::Seq, stack, Default::default())
            .is_ok();
    }

    fn solve_in_place(&self, vector: &mut Vector) -> Result<(), LaError> {
        let Some(factors) = self.0.as_ref().filter(|factors| factors.regular) else {
            return Err(LaError::Other("the matrix is singular".into()));
        };
        LuRef::new_unchecked(&factors.symbolic, &factors.numeric).solve_in_place_with_conj(
            Conj::No,
            vector.inner_mut().as_mut(),
            Par::Seq,
            MemStack::new(&mut factors.scratch.borrow_mut()),
        );
        Ok(())
    }

    fn solve_transpose_in_place(&self, _: &mut Vector) -> Result<(), LaError> {
        Err(LaError::Other("only adjoint equations need the transpose".into()))
    }
}
