"""Equations, properties, actions, forward sets and caveats."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import sympy
from matplotlib import pyplot
from matplotlib.figure import Figure

import backreach
from backreach import Box, Problem, Zone

MODELS = Path(__file__).parents[2] / "onnx/tests/files"
INF = np.inf


@pytest.fixture
def swing(cart):
    return Problem(
        states=["angle (rad)", "rate"],
        controls=["torque"],
        derivative=["rate", "g*sin(angle) + torque + gust"],
        sample_time=0.1,
        parameters={"g": -2},
        disturbance=([-0.01], [0.01]),
        disturbance_names=["gust"],
        y=["sin(angle)", "rate"],
        controller=cart.controller,
        initial=([0.5, 0], [0.6, 0]),
        targets=[Zone(where="(angle - 2)^2 + rate^2 <= 0.25", until=10)],
        safe=([-1, -INF], [1, INF]),
        goal=Zone(Box([-1, -1], [0.45, 1]), from_=19),
        horizon=20,
        settings={"splitter": "influence"},
    )


@pytest.fixture
def switched():
    """The scores are -x and x in mode 0, and the other way round in mode 1."""
    scores = [[(np.array([[-sign, 0.0], [sign, 0.0]]), np.zeros(2))] for sign in (1, -1)]
    return Problem(
        states=["x", "mode"],
        next=["x + u1", "mode"],
        controller=scores,
        select="mode",
        actions=[-1, 1],
        initial=([1, 0], [1.25, 0]),
        safe=([-3.5, -INF], [3.5, INF]),
        horizon=4,
    )


def fingerprint(problem):
    return backreach.verify(problem, horizon=problem.horizon).fingerprint


@pytest.mark.filterwarnings("ignore::backreach.CaveatWarning")
def test_every_argument_survives_replace_pickle_and_save(swing, switched, tmp_path):
    for problem in (swing, switched):
        problem.save(tmp_path / "saved.toml")
        for copy in (
            problem.replace(),
            pickle.loads(pickle.dumps(problem)),
            Problem.load(tmp_path / "saved.toml"),
        ):
            assert fingerprint(copy) == fingerprint(problem)
            for name in (
                "next",
                "derivative",
                "y",
                "parameters",
                "targets",
                "safe",
                "goal",
                "select",
                "settings",
            ):
                assert getattr(copy, name) == getattr(problem, name)
    assert swing.continuous and swing.replace(sample_time=0.2).derivative == swing.derivative


def test_replace_changes_the_kind_of_plant(cart, advance):
    mapped = cart.replace(next=["position + velocity + u1/2", "velocity + u1"])
    start = np.array([[2.0, -0.7]])
    for problem in (mapped, mapped.replace(A=cart.A, B=cart.B)):
        assert np.allclose(problem.simulate(start, 1).states[1], advance(start))


def test_sympy_is_read_through_its_text(cart):
    x, v, u = sympy.symbols("x v u")
    pieces = sympy.Piecewise((sympy.Abs(v), x <= 0), (sympy.Max(x, v, 1), x < 2), (sympy.E, True))
    step = sympy.Matrix([x + (0.1 + 0.2) * v**2, pieces + u / 3])
    problem = cart.replace(states=[x, v], controls=[u], next=step, targets=Zone(where=x**2 + v**2 <= 1))
    assert repr(0.1 + 0.2) in problem.next[0]
    for start in ([-1, -2], [0.5, 0.25], [3, 1]):
        run = problem.simulate(start, 1)
        expected = step.subs({x: start[0], v: start[1], u: run.controls[0, 0]})
        assert np.allclose(run.states[1], [float(each) for each in expected])


def test_bad_arguments_say_where(swing, switched):
    for problem, changes, words in [
        (swing, {"derivative": ["rate", "sin(angel)"]}, r"sin\(angel\)\n +\^{5}$"),
        (swing, {"safe": Zone(where="rat <= 1")}, r"rat <= 1\n +\^{3}$"),
        (swing, {"sample_time": None}, "needs `sample_time`"),
        (swing, {"E": [0, 1]}, "no part beside"),
        (switched, {"select": "made"}, "one of x, mode"),
        (switched, {"select": None}, "need `select`"),
    ]:
        with pytest.raises(ValueError, match=words):
            problem.replace(**changes)


def test_a_verdict_names_its_violation_and_its_actions(switched):
    answer = backreach.verify(switched)
    assert (answer.violation.label, answer.violation.step, answer.trajectory.actions) == (
        "x > 3.5",
        3,
        (1, 1, 1),
    )
    assert "leaves the safe set at step 3" in repr(answer)
    assert backreach.verify(switched.replace(initial=([0.25, 1], [0.5, 1])))


@pytest.mark.filterwarnings("ignore::backreach.CaveatWarning")
def test_forward_sets_hold_a_run_and_are_not_monitored(swing):
    result = backreach.run(swing, forward=True, gap=0.2)
    assert result.forward and [step.t for step in result.steps] == list(range(1, 21))
    for step, state in zip(result.steps, swing.simulate([0.55, 0]).states[1:], strict=True):
        assert (step.bounds.lower <= state).all() and (state <= step.bounds.upper).all()
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(ValueError, match="forward sets"):
        backreach.Monitor(result)
    with pytest.raises(ValueError, match="`tsp` plays no part"):
        backreach.run(swing, forward=True, tsp=2)
    assert [ax.get_ylabel() for ax in result.plot().figure.axes] == ["angle (rad)", "rate"]
    pyplot.close()
    assert result.plot(Figure().subplots()).get_xlabel() == "angle (rad)"


def test_a_model_is_wired_as_in_a_file_and_keeps_its_warnings(cart):
    path = MODELS / "exported/dynamo_float16.onnx"
    network = backreach.Network.load(path)
    seen = np.ones((network.inputs, 2))
    problem = cart.replace(controller=path, C=seen, entries=[network.outputs]).replace(horizon=1)
    assert problem.controller(seen[:, 0]) == network(seen[:, 0])[-1]
    with pytest.warns(backreach.CaveatWarning, match="16-bit|float16"):
        result = backreach.run(pickle.loads(pickle.dumps(problem)), tsp=1)
    assert "model" in [caveat.kind for caveat in result.caveats]
    with pytest.warns(backreach.CaveatWarning):
        backreach.Monitor(result, controller=path)


def test_a_monitor_warns_of_its_region_and_names_the_way_out(cart):
    result = backreach.run(cart.replace(targets=[], safe=([-4, -INF], [4, INF]), region=([-9, -9], [9, 9])))
    assert result.labels == ("position < -4", "position > 4") and len(result.steps[0].targets) == 2
    with pytest.warns(backreach.RegionWarning, match="stays in the region"):
        monitor = backreach.Monitor(result)
    assert [answer.targets for answer in monitor.query_many([[5, 0], [-5, 0]])] == [
        ("position > 4",),
        ("position < -4",),
    ]
