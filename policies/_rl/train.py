"""Train with Stable-Baselines3, and keep the network that does best on training scenarios."""

import contextlib
import itertools
import math
import os
import random
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import stable_baselines3
import torch
from gymnasium.spaces import Discrete
from gymnasium.vector import VectorEnv
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from longcycle.envs._gym import task_of
from longcycle.envs._model import Family, Problem
from longcycle.envs._support import InputError
from longcycle.policies._core import Progress, SolverSettings, reporter, rollouts
from longcycle.policies._rl.agent import HEADS, Agent, Learnt, is_sound, senses_of
from longcycle.policies._rl.network import ARGMAX, NORMAL_REACH, HalfHourly, Network, inputs_for
from longcycle.policies._rl.recipes import DESIGNS, Training
from longcycle.policies._rl.tasks import purchase_envs, training_envs
from longcycle.policies._rl.vec_env import Adapter

_CHECK_DAYS = 8 * 7300  # a check plays about so many, in whole scenarios,
_CHECK_SCENARIOS = (8, 48)  # whose number lies between these
_CURVE_SCENARIOS = 20
_SHIFTS = (10.0, 3.0, -3.0, 1.0, -1.0)  # of an output's bias, in turn
_SHAPE_KEYS = {"net_arch", "activation_fn", "features_extractor_class", "use_sde", "squash_output"}


@contextlib.contextmanager
def _blaming_settings(name: str, key: str) -> Iterator[None]:
    """SB3 checks few of its arguments, so a wrong one may fail only once learning is under way."""
    try:
        yield
    except InputError:
        raise
    except (TypeError, ValueError, AssertionError, ZeroDivisionError) as error:
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{name}'s {key}.sb3 is refused ({cause}): correct its keys") from error


def build_model(name: str, envs: VectorEnv, training: Training, seed: int, before: int = 0) -> BaseAlgorithm:
    """`before` steps, of an earlier network, count as taken already."""
    options, rate = dict(training.sb3), training.sb3["learning_rate"] * (1 + before / training.steps)
    options["learning_rate"] = lambda share_left: rate * max(share_left, 0.0)
    extras = dict(options.pop("policy_kwargs", None) or {})
    if fixed := _SHAPE_KEYS & {*options, *extras}:
        raise ValueError(f"{min(fixed)} would change the network, which is fixed but for its width")
    extras |= {"net_arch": [training.width] * 2, "activation_fn": torch.nn.ReLU}
    normalised = VecNormalize(
        VecMonitor(Adapter(envs, info=False)), clip_obs=NORMAL_REACH, gamma=options["gamma"]
    )
    algorithm = getattr(stable_baselines3, DESIGNS[name].algorithm)
    return algorithm("MlpPolicy", normalised, policy_kwargs=extras, seed=seed, device="cpu", **options)


def export(model: Any, charges: int) -> Network:
    """The model's deterministic policy, with the normalisation as it stands."""
    algorithm, policy = type(model).__name__, model.policy
    if algorithm == "PPO":
        modules = [*policy.mlp_extractor.policy_net, policy.action_net]
    else:
        modules = [*policy.actor.latent_pi, policy.actor.mu] if algorithm == "SAC" else [*policy.q_net.q_net]
    first, second, last = (
        (module.weight.detach().numpy(), module.bias.detach().numpy())
        for module in modules
        if isinstance(module, torch.nn.Linear)
    )
    normaliser = model.get_vec_normalize_env()
    unseen = (0, inputs_for(charges) - len(normaliser.obs_rms.mean))
    arrays = (
        np.pad(normaliser.obs_rms.mean, unseen),
        np.pad(np.sqrt(normaliser.obs_rms.var + normaliser.epsilon), unseen, constant_values=1),
        np.pad(first[0].T, (unseen, (0, 0))),
        first[1],
        second[0].T,
        second[1],
        *last,
    )
    head = ARGMAX if isinstance(model.action_space, Discrete) else HEADS[algorithm]
    return Network._make([*(np.array(array, np.float32, order="C") for array in arrays), head])


class _Checks(BaseCallback):
    """At even intervals, judge the network, and keep the best so far. With no judge, keep the last."""

    def __init__(
        self,
        judge: Callable[[Network], float] | None,
        training: Training,
        charges: int,
        before: int,
        report: Callable,
    ) -> None:
        """`before` steps were taken by an earlier network. `report` is told the count of all steps."""
        super().__init__()
        self.judge, self.training, self.before, self.report = judge, training, before, report
        self.charges, self.done = charges, 0
        self.best: tuple[float, Network | None] = (-math.inf, None)

    def _check(self) -> None:
        network = export(self.model, self.charges)
        saving = self.judge(network) if self.judge else 0.0
        self.logger.dump(self.num_timesteps)
        if saving >= self.best[0]:
            self.best = saving, network

    def _on_step(self) -> bool:
        share = min((self.num_timesteps - self.before) / self.training.steps, 1.0)
        if self.done < (due := min(int(share * self.training.checks), self.training.checks - 1)):
            self.done = due
            self._check()
        if self.n_calls % 16 == 0:
            self.report(self.num_timesteps)
        return True

    def _on_training_end(self) -> None:
        self._check()


@contextlib.contextmanager
def _isolated() -> Iterator[None]:
    """Use one thread, the fastest for small networks, and put back the generators that SB3 reseeds."""
    threads, states = torch.get_num_threads(), (random.getstate(), np.random.get_state())  # noqa: NPY002
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        torch.set_num_threads(threads)
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002


class _Trainer:
    """Trains an agent's networks, one after the other, on one axis of steps."""

    def __init__(self, name: str, problem: Problem, seed: int, logger: Logger, report: Callable) -> None:
        self.name, self.problem, self.seed, self.logger, self.report = name, problem, seed, logger, report
        self.steps, self.best_saving = 0, 0.0

    def checked(self, learnt: Learnt) -> Learnt:
        if not is_sound(learnt):
            raise InputError(f"{self.name}'s training has diverged: lower sb3.learning_rate")
        return learnt

    def _saving(self, agent: Agent, family: Family, count: int) -> float:
        runs = rollouts(
            agent.for_scenarios(family.kind), self.problem, family.source, map(family.key, range(count))
        )
        return float(np.mean([run.saving for run in runs]))

    def _practice(self, agent: Agent, kind: str) -> float:
        count = int(np.clip(_CHECK_DAYS // self.problem.days, *_CHECK_SCENARIOS))
        return self._saving(agent, Family(self.problem, kind, self.seed, training=True), count)

    def _judge(self, learnt: Learnt, kind: str) -> float:
        """The mean saving on whole training scenarios."""
        agent = Agent(self.checked(learnt), self.problem)
        saving = self._practice(agent, kind)
        self.logger.record("training/saving", saving)
        if self.logger.output_formats and (task := task_of(self.problem)):  # shown, but never acted on
            reference = np.mean(task.reference["reference"]["saving"][:_CURVE_SCENARIOS])
            tested = self._saving(agent, Family(self.problem, task.kind, task.seed), _CURVE_SCENARIOS)
            self.logger.record("learning/score", float(tested / reference))
        return saving

    def climb(self, network: Network, kind: str, whole: Callable[[Network], Learnt]) -> Network:
        """Shift each output's bias where whole scenarios gain by it, which short episodes cannot show."""
        for shift, output in itertools.product(_SHIFTS, range(len(network.last_bias))):
            tried = network._replace(last_bias=network.last_bias.copy())
            tried.last_bias[output] += shift
            if (saving := self._practice(Agent(whole(tried), self.problem), kind)) > self.best_saving:
                self.best_saving, network = saving, tried
        self._judge(whole(network), kind)
        self.logger.dump(self.steps + 1)
        return network

    def learn(
        self, key: str, training: Training, envs: VectorEnv, whole: Callable[[Network], Learnt] | None
    ) -> Network:
        """`whole` makes of the network an agent that can be judged."""
        # SB3 gives environment i the seed s + i, so neighbouring seeds would share their scenarios.
        spread_seed = int(np.random.SeedSequence(self.seed).generate_state(1)[0] >> 1)
        with _blaming_settings(self.name, key):
            model = build_model(self.name, envs, training, spread_seed, self.steps)
        judge = (lambda network: self._judge(whole(network), training.scenarios)) if whole else None
        checks = _Checks(judge, training, len(self.problem.tariff.demand_charges), self.steps, self.report)
        model.set_logger(self.logger)
        model.num_timesteps = self.steps
        on_policy = DESIGNS[self.name].algorithm == "PPO"  # the others count their logging in episodes
        with _blaming_settings(self.name, key):
            model.learn(training.steps, checks, 1 if on_policy else training.envs, reset_num_timesteps=False)
        self.steps, self.best_saving = model.num_timesteps, checks.best[0]
        assert checks.best[1] is not None
        return checks.best[1]


def train(
    name: str,
    problem: Problem,
    settings: SolverSettings,
    training: Training,
    purchase_training: Training | None,
    seed: int,
    log_dir: str | os.PathLike[str] | None,
    progress: Progress,
) -> Agent:
    charges, report = len(problem.tariff.demand_charges), reporter(progress)
    training, purchase_training = (
        training.suited_to(problem),
        purchase_training and purchase_training.suited_to(problem),
    )
    steps = training.steps + (purchase_training.steps if purchase_training else 0)

    def alone(network: Network) -> Learnt:
        return Learnt(name, network, settings, charges)

    logger = Logger(None, [TensorBoardOutputFormat(os.fspath(log_dir))] if log_dir else [])
    with _isolated(), contextlib.closing(logger):
        trainer = _Trainer(name, problem, seed, logger, lambda done: report(min(done / steps, 1.0)))
        envs = training_envs(DESIGNS[name].task, problem, settings, training)
        # Until it can buy, an agent that borrows no rule cannot play a whole scenario.
        first = trainer.learn("training", training, envs, None if purchase_training else alone)
        learnt = trainer.checked(alone(first))
        if purchase_training:
            envs = purchase_envs(problem, HalfHourly(first, *senses_of(problem, charges)), purchase_training)

            def with_buyer(network: Network) -> Learnt:
                return alone(first)._replace(buyer=network)

            buyer = trainer.learn("purchase_training", purchase_training, envs, with_buyer)
            learnt = with_buyer(trainer.climb(buyer, purchase_training.scenarios, with_buyer))
    report(1.0)
    return Agent(learnt, problem, {"training_saving": trainer.best_saving})
