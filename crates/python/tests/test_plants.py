import pickle

import control
import numpy as np
import pytest
from scipy import signal

import backreach
from backreach import Problem

A, B = [[0, 1], [0, 0]], [[0], [1]]
STATE, NO_D = np.eye(2), np.zeros((2, 1))
ONE_INPUT = [([[-1]], [0])]


@pytest.fixture
def loop(cart):
    return {name: getattr(cart, name) for name in ("controller", "control", "targets", "horizon")}


def fingerprint(problem):
    return backreach.run(problem, tsp=1).fingerprint


@pytest.mark.filterwarnings("ignore::backreach.CaveatWarning")
def test_replace_keeps_a_continuous_plant_continuous():
    pendulum = Problem.example("pendulum")
    for same in (
        pendulum.replace(B=[[0], [1]]),
        pendulum.replace(A=pendulum.A, B=pendulum.B),
        pickle.loads(pickle.dumps(pendulum.replace(horizon=9))).replace(B=[0, 1]),
    ):
        assert (same.continuous, same.sample_time) == (True, 0.2)
        assert fingerprint(same) == fingerprint(pendulum)
        assert backreach.verify(same).verdict == "unsafe"
    np.testing.assert_allclose(pendulum.replace(B=[0, 2]).B, 2 * pendulum.B)
    faster = pendulum.replace(sample_time=0.1)
    np.testing.assert_allclose(faster.A @ faster.A, pendulum.A)


def test_a_mix_of_sampled_and_given_matrices_warns():
    pendulum = Problem.example("pendulum")
    with pytest.warns(backreach.BackreachWarning, match="which is sampled"):
        pendulum.replace(B=2 * pendulum.B)
    with pytest.warns(backreach.BackreachWarning, match="A gave dx/dt"):
        pendulum.replace(B=pendulum.B, continuous=False)
    discrete = pendulum.replace(A=pendulum.A, B=2 * pendulum.B, continuous=False)
    np.testing.assert_array_equal(discrete.B, 2 * pendulum.B)


def test_defaults_follow_a_change_of_size(cart):
    line = cart.replace(disturbance=([0, 0], [1, 1])).replace(
        A=1, B=1, controller=ONE_INPUT, targets=[(1, 2)], states=(), disturbance=(0, 1)
    )
    assert (line.c.tolist(), line.E.tolist()) == ([0], [[1]])


def test_a_disturbance_is_sampled_once_and_only_if_asked(loop):
    pushed = Problem(A=A, B=B, continuous=True, sample_time=0.5, disturbance=(-1, 1), E=B, **loop)
    np.testing.assert_array_equal(pushed.E, B)
    held = pushed.replace(continuous_disturbance=True).replace(horizon=2)
    np.testing.assert_allclose(held.E, [[0.125], [0.5]])
    assert held.replace(disturbance=None).E is None
    with pytest.raises(ValueError, match="needs a continuous plant"):
        Problem(A=A, B=B, disturbance=(-1, 1), E=B, continuous_disturbance=True, **loop)


@pytest.mark.parametrize("system", [control.ss, signal.StateSpace])
def test_a_state_space_is_the_plant(system, cart, loop):
    sampled = Problem(plant=system(A, B, STATE, NO_D), sample_time=1, **loop)
    np.testing.assert_allclose(np.hstack([sampled.A, sampled.B]), np.hstack([cart.A, cart.B]))
    for dt, sample_time in [(0.1, 0.1), (True, None)]:
        discrete = sampled.replace(plant=system(cart.A, cart.B, STATE, NO_D, dt=dt))
        assert (fingerprint(discrete), discrete.sample_time) == (fingerprint(cart), sample_time)
    for plant, more, words in [
        (system(A, B, STATE, NO_D), {}, "give `sample_time`"),
        (system(A, B, STATE, NO_D), {"continuous": False}, "`continuous` is False"),
        (system(A, B, STATE, NO_D, dt=0.1), {"sample_time": 0.2}, "has dt=0.1"),
        (system(A, B, STATE, B, dt=0.1), {}, "a D that is not zero"),
    ]:
        with pytest.raises(ValueError, match=words):
            Problem(plant, **loop, **more)


def test_the_controller_sees_the_output_of_a_state_space(loop):
    position = control.ss(A, B, [[1, 0]], 0, 1, states=["x", "v"])
    assert Problem(position, **loop).C is None
    seeing = Problem(position, **loop | {"controller": ONE_INPUT})
    assert (seeing.C.tolist(), seeing.states) == ([[1, 0]], ("x", "v"))
    other = pickle.loads(pickle.dumps(seeing.replace(horizon=2))).replace(
        plant=control.ss(A, B, [[0, 1]], 0, 1)
    )
    assert (other.C.tolist(), other.states) == ([[0, 1]], ())
    assert seeing.replace(C=[1, 1]).replace(plant=position).C.tolist() == [[1, 1]]


def test_a_system_that_leaves_a_question_open_is_refused(loop):
    with pytest.raises(ValueError, match="dt=None"):
        Problem(control.ss(A, B, STATE, NO_D, None), **loop)
    with pytest.raises(TypeError, match="to_ss"):
        Problem(control.tf([1], [1, 0, 0]), sample_time=1, **loop)
    with pytest.raises(TypeError, match="either"):
        Problem(control.ss(A, B, STATE, NO_D, 1), A=A, **loop)
