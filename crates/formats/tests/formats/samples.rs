//! The values that the files of `tests/format-1` hold. Like those files, they never change.

use backreach::{
    Aabb, Activation, AllTime, Estimate, Fingerprint, Halfspace, Network, Part, Polytope, RegionExit, Report,
    Scene, Stats, Step, Stop, Trajectory, UnionVolumes, Verdict, Verification, Witness,
};
use nalgebra::{dmatrix, dvector};

const INF: f64 = f64::INFINITY;

fn with<T: Default>(fill: impl FnOnce(&mut T)) -> T {
    let mut value = T::default();
    fill(&mut value);
    value
}

fn cell() -> Aabb {
    Aabb::new(&[-0.0, 5e-324], &[0.1 + 0.2, f64::MAX])
}

fn cut_cell() -> Polytope {
    let cuts = [([1.0, -0.0], 1.0 / 3.0), ([-1e-300, 2.0], INF)];
    Polytope {
        bounds: cell(),
        cuts: cuts.map(|(normal, offset)| Halfspace { normal: normal.into(), offset }).into(),
    }
}

fn scene() -> Scene {
    let network = Network::chain(vec![(dmatrix![1.0, -2.0], dvector![0.5], Activation::Tanh)]).unwrap();
    with(|scene: &mut Scene| {
        scene.state_names = vec!["θ \"rad\"".into(), "x\n2".into()];
        scene.targets = vec![cell().into(), cut_cell()];
        scene.region = Some(Aabb::new(&[-INF, -1.0], &[INF, 1.0]).into());
        scene.initial = Some(cut_cell());
        scene.uncertain = true;
        scene.problem = Fingerprint(std::array::from_fn(|i| 8 * i as u8));
        scene.controller = Fingerprint::of_network(&network);
    })
}

fn stats() -> Stats {
    with(|stats: &mut Stats| {
        (stats.seconds, stats.cells, stats.relaxations, stats.lps, stats.pivots) = (0.25, 1, 2, 3, u64::MAX);
    })
}

pub(crate) fn report() -> Report {
    let witness = |w: f64| {
        with(|witness: &mut Witness| {
            witness.state = vec![w / 7.0, -0.0];
            witness.disturbances = vec![vec![w], vec![-w]];
            witness.noises = vec![vec![0.0, 1e-9], vec![w, 2.0]];
        })
    };
    let full = with(|step: &mut Step| {
        step.bounds = Some(cell());
        step.cells = vec![cell().into(), cut_cell(), cell().into()];
        step.inner = vec![cut_cell()];
        step.witnesses = vec![witness(1.0), witness(2.0)];
        step.gap = Some(-0.0);
        step.union = Some(with(|union: &mut UnionVolumes| {
            (union.outer, union.inner, union.exact) = (2.0, -0.0, true)
        }));
        step.partition = vec![cell(), Aabb::point(&[1.0, 2.0])];
        step.estimate = Some(with(|estimate: &mut Estimate| {
            (estimate.hits, estimate.states) = (12, vec![vec![1.0, 2.0]]);
            (estimate.box_error, estimate.rotated_error) = (Some(0.5), Some(INF));
        }));
    });
    let open = with(|step: &mut Step| {
        (step.bounds, step.cells) = (Some(Aabb::everything(2)), vec![Aabb::everything(2).into()]);
        step.witnesses = vec![with(|witness: &mut Witness| witness.state = vec![1.0, 2.0])];
        step.gap = Some(INF);
    });
    with(|report: &mut Report| {
        report.steps = vec![full, open, Step::default()];
        (report.stop, report.scene, report.stats) = (Stop::TimeLimit, scene(), stats());
    })
}

pub(crate) fn part() -> Part {
    with(|part: &mut Part| {
        (part.index, part.count, part.plan, part.report) = (2, 5, Fingerprint([7; 32]), report())
    })
}

/// Each kind of verdict, with the name of its file.
pub(crate) fn verifications() -> [(&'static str, Verification); 3] {
    let run = with(|run: &mut Trajectory| {
        (run.states, run.controls) = (vec![vec![0.1, -0.0], vec![0.2, 1e22]], vec![vec![-1.0]]);
        (run.disturbances, run.noises) = (vec![vec![0.5]], vec![vec![0.0, 0.25]]);
    });
    let mut safe = Verification::new(Verdict::Safe, 4, scene());
    (safe.all_time, safe.reachable, safe.runs) =
        (Some(AllTime::InsideTarget(3)), vec![cell()], vec![run.clone()]);
    safe.stats = stats();
    safe.region_exit = Some(with(|exit: &mut RegionExit| {
        (exit.samples, exit.fraction, exit.earliest_fraction, exit.example) = (1000, 0.98, 0.5, run.clone());
    }));
    [
        ("safe.json", safe),
        ("unsafe.json", Verification::new(Verdict::Unsafe(run), 4, scene())),
        ("unknown.json", Verification::new(Verdict::unknown(Stop::Precision, 2), 4, scene())),
    ]
}
