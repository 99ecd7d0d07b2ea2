import gymnasium
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from longcycle.envs import InputError
from longcycle.envs.wrappers.vector import RenewWhenWorn
from longcycle.experiments import benchmark, log_score, score_callback
from longcycle.policies import sb3_vec_env

TASK = "longcycle/TimeOfUseShortDaily-v0"


def curves(folder):
    runs = {run.name: EventAccumulator(str(run)).Reload() for run in (folder / "TimeOfUseShort-v0").iterdir()}
    return {name: {x.step: x.value for x in run.Scalars("learning/score")} for name, run in runs.items()}


def test_each_seeds_curve_stands_beside_the_tasks_own_results(tmp_path):
    ppo = pytest.importorskip("stable_baselines3").PPO
    envs = sb3_vec_env(RenewWhenWorn(gymnasium.make_vec(TASK, 4, training=True)), info=False)
    callback = score_callback(TASK, tmp_path, "seed_0", every=64, n=2, vector_wrappers=[RenewWhenWorn])
    model = ppo("MlpPolicy", envs, n_steps=16, n_epochs=1, seed=0).learn(128, callback)
    result = benchmark(model, TASK, vector_wrappers=[RenewWhenWorn], n=2)
    log_score(result, 500, tmp_path, "seed_1")
    found = curves(tmp_path)
    assert list(found["seed_0"]) == [64, 128]
    assert [found["seed_0"][128], found["seed_1"][500]] == pytest.approx([result.normalised] * 2)
    assert [found["(reference)"][0], found["(ceiling)"][500]] == pytest.approx([1, result.ceiling])
    assert f"{found['(tuned rule)'][500]:.3f}" in str(result)
    for arguments in ((result, 1, tmp_path, "../out"), (0.5, 1, tmp_path), (result, -1, tmp_path)):
        with pytest.raises(InputError):
            log_score(*arguments)
