//! Figures of results made by hand, checked against geometry worked out another way.

mod runs;

use backreach::{Aabb, Estimate, Halfspace, Polytope, RegionExit, Report, Step, Verdict, Verification};
use backreach_plot::{Figure, Kind, PlotError};
use backreach_sets::Polygon;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const INF: f64 = f64::INFINITY;

fn block(lower: &[f64], upper: &[f64]) -> Polytope {
    Aabb::new(lower, upper).into()
}

fn cut(mut set: Polytope, normal: &[f64], offset: f64) -> Polytope {
    set.cuts.push(Halfspace { normal: normal.to_vec(), offset });
    set
}

fn report(target: Polytope, steps: Vec<Vec<Polytope>>) -> Report {
    let mut report = Report::default();
    report.scene.state_names = (1..=target.dimension()).map(|number| format!("x{number}")).collect();
    report.scene.targets.push(target);
    for cells in steps {
        let mut step = Step::default();
        step.bounds = Aabb::hull(cells.iter().map(|cell| &cell.bounds));
        step.cells = cells;
        report.steps.push(step);
    }
    report
}

/// The figure, once it is known to be finite and to give well-formed SVG.
fn draw(report: &Report, axes: Option<[usize; 2]>) -> Figure {
    let figure = Figure::of_report(report, axes).unwrap();
    for axis in [&figure.x, &figure.y] {
        assert!(axis.range.is_finite() && axis.range.width() > 0.0, "{axis:?}");
        assert!(
            !axis.ticks.is_empty() && axis.ticks.windows(2).all(|pair| pair[0].1 != pair[1].1),
            "{axis:?}"
        );
        for (value, text) in &axis.ticks {
            assert_eq!(text.replace('−', "-").parse(), Ok(*value));
        }
    }
    assert!(figure.layers.iter().flat_map(|layer| layer.shapes.concat()).flatten().all(f64::is_finite));
    roxmltree::Document::parse(&figure.svg()).unwrap();
    figure
}

fn shapes<'a>(figure: &'a Figure, label: &str) -> &'a [Vec<[f64; 2]>] {
    &figure.layers.iter().find(|layer| layer.label.as_deref() == Some(label)).expect(label).shapes
}

fn area(shape: &[[f64; 2]]) -> f64 {
    Polygon::hull(shape.to_vec()).area()
}

fn legend(figure: &Figure) -> Vec<&str> {
    figure.legend.iter().map(|key| key.label.as_str()).collect()
}

#[test]
fn shows_every_part_of_a_report() {
    let square = block(&[0.0, 0.0], &[2.0, 2.0]);
    let mut report =
        report(block(&[4.0, 0.0], &[5.0, 1.0]), vec![vec![cut(square, &[1.0, 1.0], 2.0)], vec![], vec![]]);
    report.scene.region = Some(block(&[-1.0, -INF], &[INF, INF]));
    report.scene.initial = Some(block(&[1.0, 3.0], &[2.0, 4.0]));
    report.steps[0].inner.push(block(&[0.0, 0.0], &[0.5, 0.5]));
    report.steps[0].partition.push(Aabb::new(&[0.0, 0.0], &[1.0, 2.0]));
    report.steps[0].estimate.insert(Estimate::default()).states.push(vec![0.25, 0.75]);
    let figure = draw(&report, None);
    let keys = "target|initial set|region|t = −1|t = −2 to −3: empty|outer cells|inner cells|bounding box|partition|\
                sampled true states";
    assert_eq!(legend(&figure).join("|"), keys);
    for (label, expected) in
        [("cells", 2.0), ("inner cells", 0.25), ("partition", 2.0), ("bounding box", 4.0)]
    {
        assert!((area(&shapes(&figure, &format!("t = −1: {label}"))[0]) - expected).abs() < 1e-12, "{label}");
    }
    assert_eq!(shapes(&draw(&report, Some([1, 0])), "sampled true states"), [[[0.75, 0.25]]]);
}

#[test]
fn the_shadow_of_a_turned_cube_is_the_hull_of_its_corners() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for states in [3, 4, 6].repeat(10) {
        let matrix =
            backreach::nalgebra::DMatrix::from_fn(states, states, |_, _| random.random_range(-1.0..1.0));
        let turn = matrix.qr().q();
        let mut cube = block(&vec![-3.0; states], &vec![3.0; states]);
        for (column, sign) in turn.column_iter().flat_map(|column| [(column, 1.0), (column, -1.0)]) {
            cube = cut(cube, (column * sign).as_slice(), 1.0);
        }
        let corner = |bits: usize| {
            [2, 0].map(|axis| (0..states).map(|k| turn[(axis, k)] * [1.0, -1.0][bits >> k & 1]).sum::<f64>())
        };
        let corners: Vec<_> = (0..1 << states).map(corner).collect();
        let figure = draw(&report(cube.clone(), vec![vec![cube]]), Some([2, 0]));
        let shadow = &shapes(&figure, "t = −1: cells")[0];
        assert!((area(shadow) / area(&corners) - 1.0).abs() < 1e-3);
        assert!(area(&[&shadow[..], &corners].concat()) < area(shadow) + 1e-9, "a corner is left out");
    }
}

#[test]
fn one_state_is_drawn_against_time() {
    let steps = vec![vec![block(&[2.0], &[3.0])], vec![cut(block(&[4.0], &[9.0]), &[2.0], 12.0)]];
    let figure = draw(&report(block(&[0.0], &[1.0]), steps), None);
    assert_eq!([&figure.x.label, &figure.y.label], ["step", "x1"]);
    let bar = Aabb::around(shapes(&figure, "t = −2: cells")[0].iter().map(|corner| &corner[..])).unwrap();
    assert!(bar.contains(&[-2.0, 4.0]) && bar.contains(&[-2.0, 6.0]));
    assert!(!bar.contains(&[-2.0, 6.01]) && !bar.contains(&[-1.5, 5.0]));
}

#[test]
fn vast_and_infinite_sets_do_not_crowd_out_the_cells() {
    let everything = || block(&[-INF; 3], &[INF; 3]);
    let slanted = cut(cut(everything(), &[-1.0, 0.0, 1.0], -1.0), &[0.0, 0.0, -1.0], -2.0);
    for target in [block(&[3.0, -INF, 0.0], &[INF, INF, 1.0]), block(&[3.0, -1e9, 0.0], &[1e9; 3]), slanted] {
        let mut report = report(target, vec![vec![block(&[0.0; 3], &[1.0; 3])]]);
        report.scene.region = Some(block(&[-1e6; 3], &[1e6; 3]));
        let figure = draw(&report, None);
        assert!(figure.x.range.contains(3.0) && figure.x.range.width() < 6.0 && figure.y.range.width() < 3.0);
        let nearest = shapes(&figure, "target")[0].iter().map(|corner| corner[0]).fold(INF, f64::min);
        assert!((nearest - 3.0).abs() < 1e-6, "{nearest}");
        assert!(!legend(&figure).contains(&"region"));
    }
}

#[test]
fn sets_too_small_to_see_get_a_dot() {
    let figure = draw(
        &report(block(&[0.0, 0.0], &[1.0, 1.0]), vec![vec![block(&[5.0, 5.0], &[5.0, 5.0 + 1e-9])]]),
        None,
    );
    let dots = figure.layers.iter().find(|layer| layer.kind == Kind::Points).unwrap();
    assert_eq!(dots.shapes[0][0][0], 5.0);
}

#[test]
fn any_scale_gets_readable_axes() {
    for centre in [0.0, 1.0, -7e-9, 123_456.789, 1e30] {
        for width in [0.0, 1e-300, 1e-13, 3e-8, 0.7, 1e30, INF] {
            let set = block(&[centre; 2], &[centre + width; 2]);
            for steps in [vec![vec![]], vec![vec![set.clone()]]] {
                assert!(draw(&report(set.clone(), steps), None).x.range.contains(centre));
            }
        }
    }
}

#[test]
fn a_long_horizon_keeps_a_short_legend_and_like_cells_a_short_file() {
    let cell = |step: u32, index: u32| {
        let corner = [f64::from(step), f64::from(index) * 1e-9];
        block(&corner, &corner.map(|x| x + 1.0))
    };
    let steps = (1..=50).map(|step| (0..2000).map(|index| cell(step, index)).collect()).collect();
    let figure = draw(&report(cell(0, 0), steps), None);
    let keys = legend(&figure);
    assert!(keys.len() < 12 && keys.contains(&"t = −1") && keys.contains(&"t = −50"));
    assert_eq!(shapes(&figure, "t = −50: cells").len(), 2000);
    assert!(figure.svg().len() < 30_000);
}

#[test]
fn names_stay_text() {
    let mut report = report(block(&[0.0, 0.0], &[1.0, 1.0]), vec![vec![]]);
    report.scene.state_names = vec!["<script>&\"θ\u{1b}\0\u{ffff}".into(), "long".repeat(1000)];
    let svg = draw(&report, None).svg();
    let document = roxmltree::Document::parse(&svg).unwrap();
    assert!(document.descendants().any(|node| node.text() == Some("<script>&\"θ\\u{1b}\\u{0}\u{fffd}")));
    assert!(!document.descendants().any(|node| node.has_tag_name("script")));
}

#[test]
fn misfits_are_errors() {
    let mut report = report(block(&[0.0, 0.0], &[1.0, 1.0]), vec![vec![]]);
    assert_eq!(Figure::of_report(&report, Some([0, 2])), Err(PlotError::Axis { axis: 2, states: 2 }));
    report.steps[0].cells.push(block(&[0.0], &[1.0]));
    assert_eq!(Figure::of_report(&report, None), Err(PlotError::Dimension { states: 2, found: 1 }));
}

#[cfg(feature = "png")]
#[test]
fn a_png_holds_the_shapes_and_the_text() {
    let mut figure = draw(&report(block(&[0.0, 0.0], &[1.0, 1.0]), vec![vec![]]), None);
    let decode = |figure: &Figure| resvg::tiny_skia::Pixmap::decode_png(&figure.png().unwrap()).unwrap();
    let picture = decode(&figure);
    let centre = picture.pixel(picture.width() / 2 - 31, picture.height() / 2 - 31).unwrap();
    assert!(centre.red() > centre.green() + 20, "the target is not drawn: {centre:?}");
    figure.x.label = "θ".into();
    let theta = decode(&figure);
    figure.x.label = "ω".into();
    assert!(theta != picture && theta != decode(&figure), "the font lacks Greek letters");
}

#[test]
fn a_verdict_shows_the_state_that_leaves_the_region() {
    let mut scene = report(block(&[5.0; 3], &[6.0; 3]), vec![]).scene;
    scene.region = Some(block(&[-INF, -INF, -1.0], &[INF, INF, 1.0]));
    let mut answer = Verification::new(Verdict::Safe, 4, scene);
    let exit = answer.region_exit.insert(RegionExit::default());
    exit.fraction = 0.996;
    exit.example.states = vec![vec![0.0, 0.5, 0.0], vec![1.0, 0.5, 2.0]];
    let figure = Figure::of_verification(&answer, None).unwrap();
    assert!(figure.title.contains("but 99% of sampled runs leave"), "{}", figure.title);
    assert_eq!(shapes(&figure, "run out of the region"), [[[0.0, 0.0], [1.0, 2.0]]]);
    assert!(legend(&figure).contains(&"region"));
}
