//! What each bundled controller imitates.

use backreach_formats::Example;
use nalgebra::{DVector, dvector};

use super::mpc::Mpc;
use super::perceptron::Activation;

type Expert = Box<dyn Fn(&[f64]) -> anyhow::Result<Vec<f64>>>;

/// An expert, and the network that is to learn from it.
pub(super) struct Lesson {
    pub(super) name: &'static str,
    pub(super) hidden: &'static [usize],
    pub(super) activation: Activation,
    /// Training states lie within this distance of the origin along each axis.
    pub(super) reach: &'static [f64],
    pub(super) expert: Expert,
}

pub(super) fn all() -> anyhow::Result<[Lesson; 3]> {
    Ok([
        Lesson {
            name: "double_integrator",
            hidden: &[5, 5],
            activation: Activation::Relu,
            reach: &[12.0, 6.0],
            expert: predictive("double_integrator", &dvector![1.0, 1.0], 120.0)?,
        },
        Lesson {
            name: "ground_robot",
            hidden: &[16, 16],
            activation: Activation::Relu,
            reach: &[6.5, 4.5],
            expert: Box::new(|state| Ok(steer([state[0], state[1]]).to_vec())),
        },
        Lesson {
            name: "pendulum",
            hidden: &[8, 8],
            activation: Activation::Tanh,
            reach: &[0.9, 2.8],
            expert: predictive("pendulum", &dvector![10.0, 1.0], 2.0)?,
        },
    ])
}

/// Model predictive control of an example's plant within its limits, with weights `q` on the states and `r`
/// on the control.
fn predictive(example: &str, q: &DVector<f64>, r: f64) -> anyhow::Result<Expert> {
    let problem = Example::find(example)?.load()?.problem;
    let limit = problem.controller.limits.sides()[0].upper;
    let mpc = Mpc::new(&problem.plant.a, &problem.plant.b, q, r, limit);
    Ok(Box::new(move |state| mpc.control(state)))
}

const GOAL: [f64; 2] = [5.0, 0.0];
const OBSTACLES: [[f64; 2]; 2] = [[-1.5, 1.5], [1.5, -1.5]];

/// Heads for the goal at unit speed, and swerves to the nearer side of an obstacle ahead.
fn steer([x, y]: [f64; 2]) -> [f64; 2] {
    let limited = |[u, v]: [f64; 2]| [u, v].map(|each| each / libm::hypot(u, v).max(1.0));
    let [forward, mut sideways] = limited([GOAL[0] - x, GOAL[1] - y]);
    for [centre_x, centre_y] in OBSTACLES {
        let (along, across) = (x - centre_x + 1.5, y - centre_y);
        let nearness = libm::exp(-(along * along / 3.0 + across * across / 1.5));
        sideways += 0.9 * nearness * libm::tanh(1.5 * across);
    }
    limited([forward, sideways])
}
