"""Exports a PyTorch network and Stable-Baselines3 policies, and checks each with `backreach eval`.

pip install torch onnxscript stable-baselines3
python docs/export.py FOLDER
"""

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from stable_baselines3 import DQN, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize


def export(network: torch.nn.Module, inputs: int, path: Path) -> None:
    """Writes one file with one output."""
    example = (torch.zeros(1, inputs),)
    torch.onnx.export(network.eval(), example, path, external_data=False, verbose=False)


class Deployed(torch.nn.Module):
    """All that `model.predict(..., deterministic=True)` and `VecNormalize` do to an observation."""

    def __init__(self, model: BaseAlgorithm) -> None:
        super().__init__()
        self.policy = model.policy.cpu()
        self.normalizer = model.get_vec_normalize_env()
        self.low = torch.tensor(model.action_space.low)
        self.high = torch.tensor(model.action_space.high)
        # The exporter cannot trace the checks of a distribution's arguments.
        torch.distributions.Distribution.set_default_validate_args(False)

    def forward(self, observation: torch.Tensor) -> torch.Tensor:
        if self.normalizer and self.normalizer.norm_obs:
            statistics, limit = self.normalizer.obs_rms, self.normalizer.clip_obs
            mean = torch.tensor(statistics.mean).float()
            deviation = torch.tensor(statistics.var + self.normalizer.epsilon).sqrt().float()
            observation = ((observation - mean) / deviation).clamp(-limit, limit)
        action = self.policy._predict(observation, deterministic=True)
        if self.policy.squash_output:
            return self.low + (action + 1) / 2 * (self.high - self.low)
        return action.clamp(self.low, self.high)


def evaluate(path: Path, state: np.ndarray) -> list[float]:
    """The file's output, as backreach reads it."""
    values = ",".join(map(repr, state.tolist()))
    command = ["backreach", "eval", path, f"--input={values}", "--json", "-"]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)["output"]


def check(path: Path, inputs: int, controller: Callable[[np.ndarray], np.ndarray]) -> None:
    """Compares the file with the controller in its own framework."""
    worst = 0.0
    for state in np.random.default_rng(0).normal(scale=5, size=(20, inputs)).astype(np.float32):
        worst = max(worst, np.abs(controller(state) - evaluate(path, state)).max())
    print(f"{path}: differs by at most {worst:.1e}")
    if worst > 1e-4:
        sys.exit(f"{path} is not the controller")


def pytorch(path: Path) -> None:
    network = torch.nn.Sequential(torch.nn.Linear(4, 32), torch.nn.SiLU(), torch.nn.Linear(32, 2))
    export(network, 4, path)
    check(path, 4, lambda state: network(torch.tensor(state)).detach().numpy())


def stable_baselines(algorithm: type[BaseAlgorithm], path: Path) -> None:
    environment = VecNormalize(make_vec_env("Pendulum-v1", seed=0))
    model = algorithm("MlpPolicy", environment, seed=0).learn(200)
    export(Deployed(model), 3, path)
    check(path, 3, lambda state: model.predict(environment.normalize_obs(state), deterministic=True)[0])


def dqn(path: Path) -> None:
    """The greatest Q-value must mark the action that `predict` takes."""
    model = DQN("MlpPolicy", "CartPole-v1", seed=0).learn(200)
    states = np.random.default_rng(1).normal(scale=2, size=(50, 4)).astype(np.float32)
    # After so short a training one action always wins, which would test nothing. So the values are centred.
    model.q_net.q_net[-1].bias.data -= model.q_net(torch.tensor(states)).detach().mean(0)
    export(model.q_net, 4, path)
    check(path, 4, lambda state: model.q_net(torch.tensor(state[None])).detach().numpy()[0])
    actions = [int(np.argmax(evaluate(path, state))) for state in states]
    print(f"{path}: takes its actions {np.bincount(actions).tolist()} times")
    if actions != model.predict(states, deterministic=True)[0].tolist():
        sys.exit(f"{path} takes other actions than the policy")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    torch.manual_seed(0)
    pytorch(folder / "network.onnx")
    for each in (PPO, SAC, TD3):
        stable_baselines(each, folder / f"{each.__name__.lower()}.onnx")
    dqn(folder / "dqn.onnx")
