//! The linear plant, and the conformance test itself.

use backreach_plant::*;
use nalgebra::{DMatrix, dmatrix};

fn plant(matrix: DMatrix<f64>, radius: f64) -> Linear {
    let dimensions = Dimensions::new(matrix.nrows(), matrix.ncols() - matrix.nrows() - 1, 0);
    Linear::new(dimensions, MatrixBall { radius: matrix.map(|_| radius), centre: matrix })
}

const DOMAIN: [Interval; 3] = [Interval::new(-3.0, 2.0); 3];

#[test]
fn linear_plants_conform() {
    for matrix in
        [dmatrix![1.0, 0.1, 0.3, 0.7; -0.2, 0.9, 1.0, 0.0], dmatrix![1.0, 1.0, 0.0, 0.0; 0.0, 0.0, 1.0, 0.0]]
    {
        assert!(conformance::check(&plant(matrix, 0.0), &DOMAIN, 1e-14).unwrap() > 500);
    }
}

/// Steps as one plant and encloses as another.
#[derive(Debug)]
struct Mixed {
    steps: Linear,
    encloses: Linear,
}

impl Dynamics for Mixed {
    fn dimensions(&self) -> Dimensions {
        self.steps.dimensions()
    }

    fn stepper(&self) -> Box<dyn Stepper + '_> {
        Box::new(self)
    }

    fn identity(&self) -> String {
        self.steps.identity()
    }

    fn preimage(&self, next: &[Interval], inputs: &[Interval]) -> Option<Vec<Interval>> {
        self.encloses.preimage(next, inputs)
    }
}

impl Stepper for &Mixed {
    fn step(&mut self, arguments: &[f64], next: &mut [f64]) {
        (&self.steps).step(arguments, next);
    }

    fn enclose(
        &mut self,
        forms: &mut Forms,
        arguments: &[Form],
        next: &mut Vec<Form>,
    ) -> Result<(), Undefined> {
        (&self.encloses).enclose(forms, arguments, next)
    }
}

#[test]
fn a_radius_covers_every_plant_within_it_and_the_check_notices_one_that_is_too_small() {
    let matrix = dmatrix![1.0, 0.1, 0.3, 0.7; -0.2, 0.9, 1.0, 0.0];
    let mixed = |radius| Mixed {
        steps: plant(matrix.add_scalar(1e-5), 0.0),
        encloses: plant(matrix.clone(), radius),
    };
    assert!(conformance::check(&mixed(1.001e-5), &DOMAIN, 1e-14).is_ok());
    assert!(conformance::check(&mixed(1e-6), &DOMAIN, 1e-14).is_err());
}

#[test]
fn a_preimage_does_not_depend_on_the_units_of_the_states() {
    let scaled = plant(dmatrix![1.0, 1e13, 0.0, 0.0; 0.0, 0.9, 0.1, 0.0], 0.0);
    let next = [Interval::new(4e13, 5e13), Interval::point(0.0)];
    let before = scaled.preimage(&next, &[Interval::new(-0.9, 0.9)]).unwrap();
    assert!(Interval::new(-0.100001, 0.100001).encloses(before[1]) && before[1].width() >= 0.2);
    assert!(Interval::new(3.89e13, 5.11e13).encloses(before[0]));
}
