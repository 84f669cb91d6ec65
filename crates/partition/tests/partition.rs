//! The contracts of the two traits, on every implementation.

use backreach_partition::{
    Candidate, Cell, Guided, LargestGain, LargestInfluence, Partitioner, Quantity, Splitter, Uniform, Whole,
    cells,
};
use backreach_sets::{Aabb, Interval};

#[test]
fn every_partitioner_tiles_the_box() {
    let partitioners: [(&dyn Partitioner, usize); 5] = [
        (&Whole, 1),
        (&Uniform::new(vec![3]), 27),
        (&Uniform::new(vec![7, 1, 5]), 35),
        (&Guided::new(9, 0.0), 9),
        (&Guided::new(1000, 0.3 * 3e-7), 4),
    ];
    let whole = Aabb::new(&[0.1, -1.0, 5.0], &[0.1 + 1e-7, 2.0, 6.0]);
    for (partitioner, count) in partitioners {
        let cells = cells(partitioner, &whole, 1000).unwrap();
        assert_eq!(cells.len(), count, "{partitioner:?}");
        assert_eq!(Aabb::hull(&cells).unwrap(), whole);
        assert!((cells.iter().map(Aabb::volume).sum::<f64>() / whole.volume() - 1.0).abs() < 1e-9);
    }
}

#[test]
fn a_grid_has_equal_cells_and_leaves_flat_sides_whole() {
    let cells = cells(&Uniform::new(vec![11]), &Aabb::new(&[0.0, 2.0], &[1.0, 2.0]), 1000).unwrap();
    assert_eq!(cells.len(), 11);
    assert!(cells.iter().all(|cell| (cell.sides()[0].width() - 1.0 / 11.0).abs() < 1e-15));
}

#[test]
fn too_many_cells_are_refused() {
    assert_eq!(cells(&Uniform::new(vec![1000]), &Aabb::new(&[0.0; 6], &[1.0; 6]), 1000), None);
}

#[test]
fn guided_leaves_a_cell_inside_the_estimate() {
    let (whole, inner) = (Aabb::new(&[0.0], &[4.0]), Aabb::new(&[1.0], &[2.0]));
    let (mut inside, mut outside) = (Cell::new(&whole, &inner, 1), Cell::new(&whole, &whole, 0));
    (inside.estimate, outside.estimate) = (Some(&inner), Some(&inner));
    let guided = Guided::new(9, 0.0);
    assert_eq!(guided.cut(&inside), None);
    assert_eq!((guided.cut(&outside).unwrap().at, guided.urgency(&outside)), (2.0, 0.5));
}

#[test]
fn every_splitter_splits_inside_its_favourite() {
    let mut candidates =
        [0, 1, 2].map(|axis| Candidate::new(1, Quantity::Side(axis), Interval::new(1.0, 2.0)));
    (candidates[0].gain, candidates[1].influence) = (0.1, 5.0);
    for (splitter, favourite) in [(&LargestGain as &dyn Splitter, 0), (&LargestInfluence, 1)] {
        let split = splitter.choose(&candidates).unwrap();
        assert_eq!((split.candidate, split.at), (favourite, 1.5));
    }
}
