"""Train your own agent on a task, and see where it stands. It needs `pip install '.[rl]'`."""

import gymnasium
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from longcycle.envs.wrappers.vector import RenewWhenWorn, ShapedReward, ShortEpisodes
from longcycle.experiments import benchmark
from longcycle.policies import sb3_vec_env

task = "longcycle/TimeOfUseShortDaily-v1"
envs = RenewWhenWorn(gymnasium.make_vec(task, 64))
envs = VecNormalize(sb3_vec_env(ShapedReward(ShortEpisodes(envs, days=8), discounted=False)), gamma=0.5)
model = PPO("MlpPolicy", envs, 0.003, gamma=0.5, n_steps=32, batch_size=1024, seed=0).learn(60_000)
print(result := benchmark(model, task, vector_wrappers=[RenewWhenWorn]))
