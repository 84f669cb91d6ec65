import itertools
import json
import os
import pickle
import signal
import threading
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import backreach
from backreach import Box, Monitor, Problem, Result

# More cells than any test could wait for.
ENDLESS = {"tsp": 300, "brsp": "uniform:3000", "set": "polytope", "threads": 1}


def inside(cell, x, margin=0.0):
    return ((x >= cell.lower - margin) & (x <= cell.upper + margin)).all(1) & (x @ cell.A.T <= cell.b).all(1)


@pytest.mark.parametrize(
    "settings", [{}, {"tsp": (2, 3), "brsp": "guided:4", "set": "rotated"}, {"fit": "union"}]
)
def test_the_sets_hold_every_simulated_state(cart, advance, starts, settings):
    result, now = backreach.run(cart, **settings), starts
    for t, step in enumerate(result.steps, 1):
        now = advance(now)
        reaches = inside(cart.targets[0], now)
        assert step.t == -t
        assert reaches.sum() > 100
        assert inside(step.bounds, starts[reaches]).all()
        assert np.any([inside(cell, starts[reaches]) for cell in step.cells], axis=0).all()
        assert not any(inside(cell, starts[~reaches]).any() for cell in step.inner)
        np.testing.assert_array_equal(step.cells.lower, [cell.lower for cell in step.cells])


def test_witnesses_prove_the_gap(cart, advance):
    result = backreach.run(cart, gap=0.01, horizon=2)
    step = result.steps[-1]
    assert (result.stop, len(result.steps), type(step.bounds.lower)) == ("gap-reached", 2, np.ndarray)
    assert inside(cart.targets[0], advance(advance(step.witnesses)), 1e-9).all()
    assert step.bounds.volume <= 1.0101 * np.ptp(step.witnesses, axis=0).prod()


def test_a_witness_carries_its_disturbances(cart, advance):
    step = backreach.run(cart.replace(disturbance=([-0.1, -0.1], [0.1, 0.1])), horizon=2).steps[-1]
    w = step.witness_disturbances
    assert w.shape == (len(step.witnesses), 2, 2)
    assert inside(cart.targets[0], advance(advance(step.witnesses) + w[:, 0]) + w[:, 1], 1e-9).all()


def test_an_empty_set_has_no_bounds(cart):
    step = backreach.run(cart.replace(region=([-30, -1], [-20, 1]))).steps[0]
    assert (step.bounds, len(step.cells), step.witnesses.shape) == (None, 0, (0, 2))


def test_arguments_override_the_problems_settings(cart):
    problem = cart.replace(settings={"tsp": 2})
    assert len(backreach.run(problem).steps[0].cells) == 4
    assert len(backreach.run(problem, tsp=[3, 1], gap=None).steps[0].cells) == 3
    for settings, words in [
        ({"relaxer": "crwn"}, "one of crown"),
        ({"gap": -1}, "`gap`"),
        ({"threads": 1.5}, "whole"),
    ]:
        with pytest.raises(ValueError, match=words):
            backreach.run(cart, **settings)


def test_results_pickle_and_load_back(cart, tmp_path):
    result = backreach.run(cart, fit="union", gap=0.1)
    assert result != backreach.run(cart, tsp=1)
    assert pickle.loads(pickle.dumps(result)) == result
    assert pickle.loads(pickle.dumps(result.steps[0])).cells == result.steps[0].cells
    for name in ("sets.brs", "sets.json"):
        result.save(tmp_path / name)
        assert Result.load(tmp_path / name) == result
    saved = json.loads((tmp_path / "sets.json").read_text())
    assert saved["steps"][2]["bounds"]["lower"] == result.steps[2].bounds.lower.tolist()
    (tmp_path / "cut.brs").write_bytes((tmp_path / "sets.brs").read_bytes()[:-1])
    with pytest.raises(ValueError, match="damaged"):
        Result.load(tmp_path / "cut.brs")


def test_verdicts(cart, advance):
    safe = backreach.verify(cart.replace(initial=([-1, -0.1], [0, 0.1])))
    assert (bool(safe), safe.verdict, safe.trajectory) == (True, "safe", None)
    start = Box([-2, 2], [-1, 3])
    unsafe = pickle.loads(pickle.dumps(backreach.verify(cart.replace(initial=start))))
    assert (bool(unsafe), unsafe.verdict) == (False, "unsafe")
    states = unsafe.trajectory.states
    np.testing.assert_allclose(states[1:], advance(states[:-1]), atol=1e-12)
    assert inside(start, states[:1]).all()
    assert inside(cart.targets[0], states[-1:], 1e-9).all()
    with pytest.raises(ValueError, match="initial"):
        backreach.verify(cart)


def test_runs_that_leave_the_region_give_a_warning(cart):
    problem = cart.replace(initial=([-4.5, -3], [-4, -2]), region=([-5, -5], [5, 5]))
    with pytest.warns(backreach.RegionWarning, match="100.0%"):
        answer = backreach.verify(problem)
    assert answer.region_exit.example.states[-1, 0] < -5


def test_the_monitor_agrees_with_simulation(cart, advance, starts):
    monitor = pickle.loads(pickle.dumps(Monitor(backreach.run(cart, fit="union"), cart.controller)))
    runs = itertools.accumulate(range(3), lambda x, _: advance(x), initial=starts)
    hits = np.transpose([inside(cart.targets[0], x) for x in runs])
    answers = monitor.query_many(starts)
    assert {answer.kind for answer in answers} >= {"clear", "will"}
    for answer, hit in zip(answers, hits, strict=True):
        assert not hit[: answer.earliest].any()
        assert answer.kind != "will" or hit[answer.steps]
    assert [monitor.query(x) for x in starts[:100]] == answers[:100]
    assert str(monitor.query([3, 0])) == "in a target now"
    assert monitor.query_many([]) == []
    assert Monitor(backreach.run(cart, tsp=1)).query([1, 1.5]) == backreach.Answer("may", steps=1, earliest=1)
    for state in ([1, np.nan], [1, 2, 3]):
        with pytest.raises(ValueError, match="the state has"):
            monitor.query(state)


def test_the_monitor_warns_of_another_controller(cart, tmp_path):
    backreach.run(cart, tsp=1).save(tmp_path / "sets.brs")
    with pytest.warns(backreach.ControllerWarning):
        Monitor(tmp_path / "sets.brs", controller=[([[-0.25, -1]], [0])])


def test_pictures(cart):
    problem = cart.replace(states=["$\\p<&$", "v"], initial=([-2, 2], [-1, 3]))
    for outcome in (backreach.run(problem), backreach.verify(problem)):
        assert "$\\p<&$" in ElementTree.fromstring(outcome._repr_svg_()).itertext()
        ax = outcome.plot(Figure().subplots(), axes=("v", 0))
        assert (ax.get_xlabel(), ax.get_ylabel()) == ("v", "$\\p<&$")
        assert any(patch.get_path().contains_point((0, 3)) for patch in ax.patches)
        FigureCanvasAgg(ax.figure).draw()
    with pytest.raises(ValueError, match="give two of"):
        outcome.svg(axes=("v", "w"))


def test_other_threads_run_and_ctrl_c_stops_the_analysis():
    started = threading.Event()

    def interrupt():
        started.wait()
        os.kill(os.getpid(), signal.SIGINT)

    # A test runner in the background of a shell starts with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            backreach.run(Problem.example("ground_robot"), progress=lambda _: started.set(), **ENDLESS)
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.filterwarnings("ignore::backreach.LimitWarning")
def test_the_interpreter_is_free_during_an_analysis():
    finished = []
    problem = Problem.example("ground_robot")
    worker = threading.Thread(target=lambda: finished.append(backreach.run(problem, time_limit=1, **ENDLESS)))
    worker.start()
    turns = 0
    while worker.is_alive():
        worker.join(0.001)
        turns += 1
    assert finished[0].stop == "time-limit"
    assert turns > 20


def test_an_exception_in_progress_ends_the_analysis():
    def give_up(progress):
        raise LookupError(progress.cells)

    with pytest.raises(LookupError):
        backreach.run(Problem.example("ground_robot"), progress=give_up, **ENDLESS)


def test_printing_gives_the_tables_of_the_command_line(cart):
    result = backreach.run(cart)
    header, *rows = str(result).splitlines()
    assert header.split() == ["t", "cells", "position", "velocity", "box", "volume", "gap"]
    assert [row.split()[0] for row in rows[:3]] == ["-1", "-2", "-3"]
    assert repr(result).startswith("<Result")
    assert str(backreach.verify(cart.replace(initial=([-2, 2], [-1, 3])))).startswith("UNSAFE")


def test_a_stop_at_a_limit_warns_at_the_callers_line():
    problem = Problem.example("ground_robot")
    with pytest.warns(backreach.BackreachWarning, match="a longer `time_limit`") as caught:
        assert backreach.run(problem, time_limit="50ms", **ENDLESS).stop == "time-limit"
    assert [(each.category, each.filename) for each in caught] == [(backreach.LimitWarning, __file__)]
    with pytest.warns(backreach.LimitWarning, match="unknown"):
        assert (
            backreach.verify(Problem.example("cart_and_pole"), horizon=200, time_limit=0).verdict == "unknown"
        )


def test_settings_may_have_units(cart):
    settings = cart.replace(settings={"gap": "5%", "time_limit": "5m", "memory_limit": "2G"}).settings
    assert settings == {"gap": 0.05, "time_limit": 300, "memory_limit": 2048}
    with pytest.warns(backreach.BackreachWarning, match="a gap of 5 is 500%"):
        backreach.run(cart, gap=5)


def test_the_estimate_samples_true_states(cart, advance):
    assert backreach.run(cart).steps[0].estimate is None
    result = backreach.run(cart, tsp=1, estimate=True)
    step = result.steps[0]
    assert 1000 < step.estimate.hits <= 100_000
    assert inside(cart.targets[0], advance(step.estimate.states), 1e-9).all()
    assert (
        0 <= step.estimate.box_error <= step.bounds.volume / np.ptp(step.estimate.states, axis=0).prod() - 1
    )
    assert "box error*" in str(result)
    assert 0 < backreach.run(cart, samples=50).steps[0].estimate.hits <= 50


@pytest.mark.filterwarnings("ignore::backreach.CaveatWarning")
def test_one_state_is_drawn_against_time():
    result = backreach.run(Problem.example("pendulum"), horizon=2)
    assert result.svg("rate") == result.svg(["rate (rad/s)"]) == result.svg(1) != result.svg()
    ax = result.plot(Figure().subplots(), axes="rate")
    assert ax.get_ylabel() == "rate (rad/s)"
    assert ax.get_xlim()[0] <= -2
