//! The coefficients of the explicit methods, in the form that diffsol takes.

use std::f64::consts::FRAC_1_SQRT_2;

use diffsol::{Tableau, TableauMat, TableauVec};

use crate::solver::Method;

/// The tableau of an explicit Runge-Kutta method.
pub(super) fn explicit(method: Method) -> Option<Tableau<f64>> {
    let coefficients = match method {
        Method::DormandPrince => &DORMAND_PRINCE,
        Method::HighamHall => &HIGHAM_HALL,
        Method::Euler { .. } => &EULER,
        Method::Midpoint { .. } => &MIDPOINT,
        Method::RungeKutta { .. } => &CLASSICAL,
        Method::Gill { .. } => &GILL,
        Method::ThreeEighths { .. } => &THREE_EIGHTHS,
        Method::Bdf | Method::ImplicitRungeKutta | Method::Verlet { .. } => return None,
    };
    Some(coefficients.tableau())
}

/// A method whose last stage is the rate at its result, and so the first stage of the next step.
struct Coefficients {
    /// The stages after the first. The last row holds the weights of the result.
    rows: &'static [&'static [f64]],
    /// The weights of the error estimate.
    error: &'static [f64],
    /// The weights of `θ²(1 - θ)²`, which raises Hermite's cubic to dense output of order 4.
    quartic: &'static [f64],
    /// The order that the step control assumes, which is the lower one of a pair.
    order: usize,
}

impl Coefficients {
    const fn fixed(order: usize, rows: &'static [&'static [f64]]) -> Self {
        Self { rows, error: &[], quartic: &[], order }
    }

    fn tableau(&self) -> Tableau<f64> {
        let (last, stages) = (self.rows.len(), self.rows.len() + 1);
        let padded = |values: &[f64]| {
            let mut padded = TableauVec::zeros(stages);
            padded.as_mut_slice()[..values.len()].copy_from_slice(values);
            padded
        };
        let (mut matrix, mut nodes) = (TableauMat::zeros(stages, stages), padded(&[]));
        for (stage, row) in (1..).zip(self.rows) {
            row.iter().enumerate().for_each(|(earlier, &weight)| matrix[(stage, earlier)] = weight);
            // diffsol wants exactly one at the end, which the rounded sum may miss.
            nodes[stage] = if stage == last { 1.0 } else { row.iter().sum::<f64>().min(1.0) };
        }

        let (weights, quartic) = (padded(self.rows[last - 1]), padded(self.quartic));
        let mut dense = TableauMat::zeros(stages, 4);
        for stage in 0..stages {
            let (is_first, is_last) = (f64::from(stage == 0), f64::from(stage == last));
            let (weight, quartic) = (weights[stage], quartic[stage]);
            dense[(stage, 0)] = is_first;
            dense[(stage, 1)] = 3.0 * weight - 2.0 * is_first - is_last + quartic;
            dense[(stage, 2)] = is_first + is_last - 2.0 * weight - 2.0 * quartic;
            dense[(stage, 3)] = quartic;
        }
        Tableau::new(matrix, weights, nodes, padded(self.error), self.order, Some(dense))
    }
}

#[rustfmt::skip]
const DORMAND_PRINCE: Coefficients = Coefficients {
    rows: &[
        &[1.0 / 5.0],
        &[3.0 / 40.0, 9.0 / 40.0],
        &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
        &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
        &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
        &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
    ],
    error: &[
        71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0,
        -1.0 / 40.0,
    ],
    quartic: &[
        -12715105075.0 / 11282082432.0, 0.0, 87487479700.0 / 32700410799.0,
        -10690763975.0 / 1880347072.0, 701980252875.0 / 199316789632.0,
        -1453857185.0 / 822651844.0, 69997945.0 / 29380423.0,
    ],
    order: 4,
};

const HIGHAM_HALL: Coefficients = Coefficients {
    rows: &[
        &[2.0 / 9.0],
        &[1.0 / 12.0, 1.0 / 4.0],
        &[1.0 / 8.0, 0.0, 3.0 / 8.0],
        &[91.0 / 500.0, -27.0 / 100.0, 78.0 / 125.0, 8.0 / 125.0],
        &[-11.0 / 20.0, 27.0 / 20.0, 12.0 / 5.0, -36.0 / 5.0, 5.0],
        &[1.0 / 12.0, 0.0, 27.0 / 32.0, -4.0 / 3.0, 125.0 / 96.0, 5.0 / 48.0],
    ],
    error: &[-1.0 / 20.0, 0.0, 81.0 / 160.0, -6.0 / 5.0, 25.0 / 32.0, 1.0 / 16.0, -1.0 / 10.0],
    quartic: &[-5.0 / 2.0, 0.0, 135.0 / 8.0, -30.0, 125.0 / 8.0],
    order: 4,
};

const EULER: Coefficients = Coefficients::fixed(1, &[&[1.0]]);

const MIDPOINT: Coefficients = Coefficients::fixed(2, &[&[0.5], &[0.0, 1.0]]);

const CLASSICAL: Coefficients = Coefficients::fixed(
    4,
    &[&[0.5], &[0.0, 0.5], &[0.0, 0.0, 1.0], &[1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0]],
);

const GILL: Coefficients = Coefficients::fixed(
    4,
    &[
        &[0.5],
        &[FRAC_1_SQRT_2 - 0.5, 1.0 - FRAC_1_SQRT_2],
        &[0.0, -FRAC_1_SQRT_2, 1.0 + FRAC_1_SQRT_2],
        &[1.0 / 6.0, (1.0 - FRAC_1_SQRT_2) / 3.0, (1.0 + FRAC_1_SQRT_2) / 3.0, 1.0 / 6.0],
    ],
);

const THREE_EIGHTHS: Coefficients = Coefficients::fixed(
    4,
    &[&[1.0 / 3.0], &[-1.0 / 3.0, 1.0], &[1.0, -1.0, 1.0], &[0.125, 0.375, 0.375, 0.125]],
);
