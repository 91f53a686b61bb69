//! Our equations as diffsol's.

use std::cell::RefCell;

use diffsol::{
    ConstantOp, FaerContext, FaerSparseMat, FaerVec, Matrix as _, NonLinearOp, NonLinearOpJacobian,
    OdeEquations, OdeEquationsRef, Op, UnitCallable, Vector as _, VectorCommon,
};
use faer::sparse::SymbolicSparseColMat;

use crate::solver::evaluator::Evaluator;
use crate::solver::jacobian::Jacobian;

pub(super) type Vector = FaerVec<f64>;
pub(super) type Matrix = FaerSparseMat<f64>;

pub(super) fn slice(vector: &Vector) -> &[f64] {
    vector.inner().col_as_slice(0)
}

pub(super) fn slice_mut(vector: &mut Vector) -> &mut [f64] {
    vector.inner_mut().col_as_slice_mut(0)
}

pub(super) fn vector(values: &[f64]) -> Vector {
    Vector::from_slice(values, FaerContext::new())
}

/// Both the equations and their right side.
#[derive(Clone, Copy)]
pub(super) struct Bridge<'a, 'e> {
    pub evaluator: &'a RefCell<Evaluator<'e>>,
    /// Present for implicit methods.
    pub jacobian: Option<&'a Jacobian>,
    pub slots: usize,
    pub context: FaerContext,
}

impl Op for Bridge<'_, '_> {
    type T = f64;
    type V = Vector;
    type M = Matrix;
    type C = FaerContext;

    fn context(&self) -> &FaerContext {
        &self.context
    }

    fn nstates(&self) -> usize {
        self.slots
    }

    fn nout(&self) -> usize {
        self.slots
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl NonLinearOp for Bridge<'_, '_> {
    fn call_inplace(&self, state: &Vector, time: f64, rates: &mut Vector) {
        self.evaluator.borrow_mut().unless_troubled(slice_mut(rates), |evaluator, rates| {
            evaluator.rates(time, slice(state), rates)
        });
    }
}

impl NonLinearOpJacobian for Bridge<'_, '_> {
    fn jac_mul_inplace(&self, state: &Vector, time: f64, factor: &Vector, product: &mut Vector) {
        self.jacobian(state, time).gemv(1.0, factor, 0.0, product);
    }

    fn jacobian_sparsity(&self) -> Option<SymbolicSparseColMat<usize>> {
        self.jacobian.map(|jacobian| jacobian.pattern.clone())
    }

    fn jacobian_inplace(&self, state: &Vector, time: f64, matrix: &mut Matrix) {
        let jacobian = self.jacobian.expect("implicit methods start with a Jacobian");
        let entries = matrix.inner_mut()[0].val_mut();
        self.evaluator.borrow_mut().unless_troubled(entries, |evaluator, entries| {
            jacobian.evaluate(evaluator, time, slice(state), entries)
        });
    }
}

/// diffsol asks for an initial value, but each solver is handed its whole first state.
impl ConstantOp for Bridge<'_, '_> {
    fn call_inplace(&self, _: f64, state: &mut Vector) {
        state.fill(0.0);
    }
}

impl OdeEquationsRef<'_> for Bridge<'_, '_> {
    type Rhs = Self;
    type Init = Self;
    type Mass = UnitCallable<Matrix>;
    type Root = Self;
    type Out = Self;
    type Reset = Self;
}

impl OdeEquations for Bridge<'_, '_> {
    fn rhs(&self) -> Self {
        *self
    }

    fn init(&self) -> Self {
        *self
    }

    fn mass(&self) -> Option<UnitCallable<Matrix>> {
        None
    }

    fn set_params(&mut self, _: &Vector) {}

    fn get_params(&self, _: &mut Vector) {}
}
