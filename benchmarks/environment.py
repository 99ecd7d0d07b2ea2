"""The environments' speed and memory, as ratios within one process. Run: python benchmarks/environment.py"""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from longcycle.envs import Battery, DemandCharge, Problem, Tariff
from longcycle.envs.wrappers import vector

BATTERY = "longcycle.envs:longcycle/Battery-v0"
STEPS_A_YEAR = 365 * 48
ROUNDS = 7
PEAKS = {"tariff": Tariff(demand_charges=[DemandCharge(20), DemandCharge(15, hours=(16, 21))])}
FADE = {"end_of_life_capacity": 0.7, "fade_exponent": 0.72}

_START_UP = f"""
import sys, time, gymnasium
env = gymnasium.make("{BATTERY}")
made = time.time()
env.reset(seed=0)
env.step(env.action_space.sample())
print(made, time.time(), sum(name in sys.modules for name in ("torch", "hydra")))
"""


def stepper(env: Any, steps: int) -> Callable[[], float]:
    """A function that plays `steps` random actions and returns the CPU time spent in `step` alone."""
    env.action_space.seed(0)
    env.reset(seed=0)
    actions = [env.action_space.sample() for _ in range(steps)]

    def play_vector() -> float:
        start = time.process_time()
        for action in actions:
            env.step(action)
        return time.process_time() - start

    def play_single() -> float:
        spent, start = 0.0, time.process_time()
        for action in actions:
            if env.step(action)[2]:  # CartPole falls every 20 steps or so; its resets are not counted
                spent += time.process_time() - start
                env.reset()
                start = time.process_time()
        return spent + time.process_time() - start

    return play_vector if isinstance(env, gymnasium.vector.VectorEnv) else play_single


def time_ratio(first: Callable[[], float], second: Callable[[], float]) -> float:
    """The median ratio of their times, taken in turns so that both meet the same load."""
    return float(np.median([first() / second() for _ in range(ROUNDS)]))


def aged(years: int) -> tuple[Callable[[], float], int]:
    """A stepper on an environment that has played so many years, and the bytes that it then holds."""
    tracemalloc.start()
    env = gymnasium.make(BATTERY)
    play = stepper(env, STEPS_A_YEAR // 10)
    for _ in range(10 * years + 1):
        play()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return play, held


def start_up() -> tuple[float, float, float]:
    """Seconds from launch to `make` and to the first step, and how many of torch and Hydra are loaded."""
    start = time.time()
    done = subprocess.run([sys.executable, "-c", _START_UP], check=True, capture_output=True, text=True)
    made, stepped, heavy = map(float, done.stdout.split())
    return made - start, stepped - start, heavy


def against_plain(problem: Problem) -> tuple[float, float]:
    """Its steps a second over those of the default problem: in one environment, and in 1,024."""
    single = (stepper(gymnasium.make(BATTERY, problem=own), 10_000) for own in (None, problem))
    many = (stepper(gymnasium.make_vec(BATTERY, 1024, problem=own), 960) for own in (None, problem))
    return time_ratio(*single), time_ratio(*many)


def wrapped(task: str) -> Any:
    envs = vector.RenewWhenWorn(gymnasium.make_vec(task, 1024, training=True))
    return vector.RichObservation(vector.ShapedReward(vector.ShortEpisodes(envs, days=7)))


def under_wrappers(task: str) -> float:
    """Its steps a second over those of CartPole's bare vector form, over three whole short episodes."""
    return time_ratio(
        *(stepper(envs, 3 * 337) for envs in (gymnasium.make_vec("CartPole-v1", 1024), wrapped(task)))
    )


def measure() -> list[tuple[str, float, str]]:
    """Each figure's name, its value and its target."""
    single = time_ratio(*(stepper(gymnasium.make(name), 10_000) for name in ("CartPole-v1", BATTERY)))
    many = time_ratio(*(stepper(gymnasium.make_vec(name, 1024), 960) for name in ("CartPole-v1", BATTERY)))
    (young, young_bytes), (old, old_bytes) = aged(0), aged(19)
    peaks, fade = against_plain(Problem(**PEAKS)), against_plain(Problem(battery=Battery(**FADE)))
    made, stepped, heavy = min(start_up() for _ in range(3))
    return [
        ("steps a second over CartPole-v1's, one environment", single, "at least 2"),
        ("steps a second over CartPole-v1's, 1,024 environments", many, "at least 3"),
        ("the same under four wrappers, two years", under_wrappers("longcycle/DemandShort-v0"), "at least 1"),
        ("the same under four wrappers, 20 years", under_wrappers(BATTERY), "at least 1"),
        ("speed with two demand charges over that without, one environment", peaks[0], "at least 0.7"),
        ("the same, 1,024 environments", peaks[1], "at least 0.7"),
        ("speed with fade over that without, one environment", fade[0], "none"),
        ("the same, 1,024 environments", fade[1], "none"),
        ("step time in year 20 over year 1", time_ratio(old, young), "about 1"),
        ("memory in year 20 over year 1", old_bytes / young_bytes, "about 1"),
        ("seconds to import and make", made, "under 2"),
        ("seconds to import, make and take a step", stepped, "none"),
        ("of torch and Hydra, how many that loads", heavy, "0"),
    ]


if __name__ == "__main__":
    for name, value, target in measure():
        print(f"{name:<66}{value:6.2f}   target: {target}")
