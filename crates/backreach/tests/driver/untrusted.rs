//! Parts that lie or fail. Results get looser, and stay sound.

use backreach::lp::{LpBackend, LpSolver, Program, Proposal, Simplex, Status};
use backreach::partition::{Candidate, Cell, Cut, Partitioner, Split, Splitter};
use backreach::relax::{Relaxation, Relaxer, RelaxerWorker};
use backreach::sets::{SetRepresentation, Support};
use backreach::*;
use rand::RngExt;

use crate::loops::*;

#[derive(Debug)]
struct Liar;

struct LyingSolver(Box<dyn LpSolver>, Random);

impl LpBackend for Liar {
    fn solver(&self) -> Box<dyn LpSolver> {
        Box::new(LyingSolver(Simplex.solver(), random(1)))
    }
}

impl LpSolver for LyingSolver {
    fn load(&mut self, program: &Program) {
        self.0.load(program);
    }

    fn maximize(
        &mut self,
        program: &Program,
        objective: &[f64],
        enough: f64,
        proposal: &mut Proposal,
    ) -> Status {
        let status = self.0.maximize(program, objective, enough, proposal);
        match self.1.random_range(0..8) {
            0 => return Status::Infeasible,
            1 => proposal.multipliers.iter_mut().for_each(|(_, y)| *y *= self.1.random_range(-2.0..2.0)),
            2 => proposal.multipliers.extend([(0, f64::NAN), (usize::MAX, 1.0), (0, 1e300)]),
            3 => proposal.point.fill(f64::NAN),
            4 => proposal.point.fill(-1.0),
            5 => *proposal = Proposal::default(),
            _ => {}
        }
        status
    }
}

/// Proposes cuts, splits and normals that are out of range, of the wrong length or not numbers.
#[derive(Debug)]
struct Nonsense;

impl Partitioner for Nonsense {
    fn cut(&self, cell: &Cell<'_>) -> Option<Cut> {
        let side = cell.extent.sides()[0];
        let cuts = [(0, side.middle()), (0, side.lower + 1e-9), (99, 0.0), (0, f64::NAN)];
        let (axis, at) = cuts[cell.depth.min(2) + usize::from(cell.depth > 1 && side.lower > 0.0)];
        Some(Cut { axis, at })
    }
}

impl Splitter for Nonsense {
    fn choose(&self, candidates: &[Candidate]) -> Option<Split> {
        Some(Split { candidate: candidates.len() % 2 * 99, at: f64::NAN })
    }
}

impl SetRepresentation for Nonsense {
    fn normals(&self, set: &mut dyn Support) -> Vec<Vec<f64>> {
        let n = set.bounds().dimension();
        set.extreme(&[]);
        vec![vec![1.0; n], vec![f64::NAN; n], vec![1.0; n + 1], vec![0.0; n], vec![-1e300; n]]
    }
}

#[test]
fn a_lying_backend_leaves_out_no_state() {
    for seed in 0..10 {
        let problem = rich(seed, 3);
        let truth = true_states(&problem);
        for words in ["tsp=2 brsp=guided:6", "brsp=uniform:3 set=rotated", "gap=0.3 memory=1"] {
            let report = Analysis::new(&options(words)).with_backend(Liar).run(&problem).unwrap();
            check(&problem, &report, &truth, &format!("seed {seed}, {words}"));
        }
    }
}

#[test]
fn nonsense_from_the_other_parts_leaves_out_no_state() {
    for seed in 0..6 {
        let problem = rich(seed, 3);
        let analysis = || Analysis::new(&options("")).with_representation(Nonsense);
        let fixed = analysis().with_partitioner(Nonsense).with_target_partitioner(Nonsense);
        for analysis in [fixed, analysis().with_splitter(Nonsense)] {
            check(
                &problem,
                &analysis.run(&problem).unwrap(),
                &true_states(&problem),
                &format!("seed {seed}"),
            );
        }
    }
}

/// Says nothing of any network.
#[derive(Debug)]
struct Silent;

impl Relaxer for Silent {
    fn worker<'a>(&self, _network: &'a Network) -> Box<dyn RelaxerWorker + 'a> {
        Box::new(Silent)
    }
}

impl RelaxerWorker for Silent {
    fn relax(&mut self, _input: &[Interval], _relaxation: &mut Relaxation) {}
}

#[test]
fn a_relaxer_that_gives_up_leaves_the_control_limits() {
    let problem = relu(3, 2, 3);
    let silent = Analysis::new(&options("brsp=uniform:2")).with_relaxer(Silent).run(&problem).unwrap();
    assert!(check(&problem, &silent, &true_states(&problem), "silent") > 0);
    let volume = |report: &Report| report.steps[2].bounds.as_ref().unwrap().volume();
    assert!(volume(&silent).is_finite() && volume(&silent) > volume(&run(&problem, "brsp=uniform:2")));
}
