import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import backreach
from backreach import Box, Network, Polytope, Problem

FORMAT_1 = Path(__file__).parents[2] / "formats/tests/format-1"


def test_arrays_give_the_problem_that_the_file_does():
    loaded = Problem.load(FORMAT_1 / "problem.toml")
    built = Problem(
        A=np.asfortranarray([[0, 1], [0, 0]]),
        B=np.array([0, 9, 4], np.float32)[::2],
        c=[[0], [-2]],
        continuous=True,
        sample_time=0.5,
        disturbance=(-0.125, 0.25),
        E=[0, 1],
        C=[[2, 0], [1, 1]],
        d=[0.5, 0],
        noise=Box([-0.01, -0.02], [0.03, 0.04]),
        controller=(FORMAT_1 / "controller.onnx").read_bytes(),
        scale=2,
        offset=[0.25],
        control=(-1, np.inf),
        region=([-np.inf, -5], [np.inf, 5]),
        targets=[([4.5, -0.25], [5, 0.25]), Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 1])],
        initial=Polytope([1, 2], -1, lower=[-3, -1], upper=[-2, 1]),
        horizon=3,
        states=["position", "velocity"],
        settings=loaded.settings,
    )
    np.testing.assert_allclose(built.B, [[0.5], [2]])
    assert (loaded.settings["tsp"], loaded.settings["gap"], len(loaded.settings)) == ("4x2", 0.05, 12)
    for other in (built, pickle.loads(pickle.dumps(loaded)), loaded.replace()):
        for name, value in vars(loaded).items():
            if isinstance(value, np.ndarray):
                np.testing.assert_array_equal(getattr(other, name), value, strict=True)
            elif not name.startswith("_"):
                assert getattr(other, name) == value, name
    assert loaded.replace(disturbance=None).E is None


def test_a_problem_never_changes(cart):
    a = np.eye(2)
    problem = cart.replace(A=a)
    a[0, 0] = 5
    assert problem.A[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        problem.A[0, 0] = 5
    with pytest.raises(AttributeError, match="replace"):
        problem.horizon = 9


def test_simulation_follows_the_loop(cart, advance):
    run = cart.simulate([3, 2])
    assert run.states.shape == (4, 2)
    np.testing.assert_allclose(run.states[1:], advance(run.states[:-1]))


@pytest.mark.parametrize(
    ("activation", "function"),
    [
        ("ReLU", lambda z: np.maximum(z, 0)),
        ("tanh", np.tanh),
        ("sigmoid", lambda z: 1 / (1 + np.exp(-z))),
        ("silu", lambda z: z / (1 + np.exp(-z))),
        ("softplus", lambda z: np.logaddexp(z, 0)),
        ("elu", lambda z: np.where(z > 0, z, np.expm1(z))),
        (("leaky_relu", 0.2), lambda z: np.maximum(z, 0.2 * z)),
        (("clip", -1, 0.5), lambda z: np.clip(z, -1, 0.5)),
    ],
)
def test_weights_evaluate_as_in_numpy(activation, function):
    rng = np.random.default_rng(1)
    w1, b1, w2, b2, x = (rng.normal(size=shape) for shape in [(4, 3), 4, (2, 4), 2, (10, 3)])
    network = Network.from_weights([(w1, b1), (w2, b2)], activation, output_activation="tanh")
    np.testing.assert_allclose(network(x), np.tanh(function(x @ w1.T + b1) @ w2.T + b2))
    np.testing.assert_array_equal(network(x[0]), network(x)[0])
    assert Network.from_weights([w1, b1, w2, b2], activation, "tanh") == network
    assert (
        Network.from_weights([w1.tolist(), b1.tolist(), w2.tolist(), b2.tolist()], activation, "tanh")
        == network
    )
    assert Network.from_weights([(w1, b1, activation), (w2, b2, "tanh")]) == network
    assert pickle.loads(pickle.dumps(network)) == network


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"B": [1, 2, 3]}, ValueError, "`plant.B` is 3x1, but must be 2x1"),
        ({"A": [[1, np.nan], [0, 1]]}, ValueError, "NaN in row 1, column 2"),
        ({"A": [[1, 1], [0]]}, ValueError, "`A` is not an array"),
        ({"A": np.eye(2) * 1j}, ValueError, "complex"),
        ({"A": []}, ValueError, "`plant.A`"),
        ({"targets": [([1, 1], [0, 2])]}, ValueError, "above `upper`"),
        ({"targets": []}, ValueError, "has 0 sets"),
        ({"region": [1, 2, 3]}, TypeError, "`region` must be a Box"),
        ({"horizon": -1}, ValueError, "at least 1"),
        ({"horizon": 10**9}, ValueError, "at most 1000"),
        ({"sample_time": 0.1}, ValueError, "continuous=True"),
        ({"controller": "absent.onnx"}, FileNotFoundError, "absent.onnx"),
        ({"controller": b"not a model"}, ValueError, "ONNX"),
        ({"controller": [(np.ones((2, 5)), np.ones(5))]}, ValueError, "transpose"),
        ({"controller": [(np.ones((1, 3)), [0])]}, ValueError, "takes 3 inputs"),
        ({"controller": [(np.ones((1, 2)), [0], "step")]}, ValueError, "not an activation"),
        ({"settings": {"gapp": 1}}, TypeError, "`gapp` is not a setting"),
    ],
)
def test_faults_raise_ordinary_exceptions(cart, changes, error, words):
    with pytest.raises(error, match=words):
        cart.replace(**changes)


def test_faults_in_files_have_their_line(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "mes problèmes")
    path = folder / "problem.toml"
    text = path.read_text()
    path.write_text(text.replace("horizon", "horizn"))
    with pytest.raises(
        ValueError, match=r"problem\.toml, line 3: unknown key `horizn`; did you mean `horizon`"
    ):
        Problem.load(path)
    path.write_text(text.replace("gap = 0.05", "gap = -1"))
    with pytest.raises(ValueError, match=r"line 62: `analysis\.gap`"):
        backreach.run(Problem.load(path))
    with pytest.raises(FileNotFoundError, match=r"absent\.toml"):
        Problem.load(folder / "absent.toml")


@pytest.mark.parametrize("name", ["cart.toml", "cart.json"])
@pytest.mark.filterwarnings("ignore::backreach.CaveatWarning")
def test_a_saved_problem_loads_back(cart, tmp_path, name):
    for problem in (cart.replace(settings={"tsp": (2, 1)}), Problem.load(FORMAT_1 / "problem.toml")):
        problem.save(tmp_path / name)
        loaded = Problem.load(tmp_path / name)
        for attribute in ("settings", "states", "initial", "continuous", "sample_time"):
            assert getattr(loaded, attribute) == getattr(problem, attribute)
        assert backreach.run(loaded, tsp=1).fingerprint == backreach.run(problem, tsp=1).fingerprint


def test_saving_warns_if_the_controller_is_regrouped(cart, tmp_path):
    linear = Network.from_weights([([[1, 2], [3, 4]], [0, 1]), ([[1, -1]], [0])], "identity")
    with pytest.warns(backreach.ControllerWarning, match="up to rounding"):
        cart.replace(controller=linear).save(tmp_path / "cart.toml")
    assert Problem.load(tmp_path / "cart.toml").controller([1, 1]) == [-5]


def test_doubts_about_a_file_are_warnings(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "problem")
    (folder / "input.csv").write_text("v,x\n0,4\n")
    with pytest.warns(backreach.BackreachWarning, match="looks like `velocity`"):
        Problem.load(folder / "problem.toml")
