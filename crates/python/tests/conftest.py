import numpy as np
import pytest

import backreach

# u = -(relu(k x) - relu(-k x)) with k = (0.25, 1): a linear law, through a hidden layer.
LAYERS = [(np.array([[0.25, 1.0], [-0.25, -1.0]]), np.zeros(2)), (np.array([[-1.0, 1.0]]), np.zeros(1))]


@pytest.fixture
def cart():
    return backreach.Problem(
        A=[[1, 1], [0, 1]],
        B=[0.5, 1],
        controller=LAYERS,
        control=(-1, 1),
        targets=[backreach.Box([2, -1], [4, 1])],
        horizon=3,
        states=["position", "velocity"],
    )


@pytest.fixture
def advance():
    """One step of the cart's loop for each row, without the package."""

    def step(x):
        u = np.clip(-x @ [0.25, 1], -1, 1)
        return x @ np.array([[1, 1], [0, 1]]).T + np.outer(u, [0.5, 1])

    return step


@pytest.fixture
def starts():
    return np.random.default_rng(1).uniform([-6, -4], [10, 4], (20_000, 2))
