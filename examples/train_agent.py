"""Train PPO on the daily environment, then score it on the benchmark's own 20-year scenarios."""

import gymnasium
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from longcycle.envs import score
from longcycle.envs.wrappers.vector import RenewWhenWorn, ShapedReward, ShortEpisodes
from longcycle.policies import sb3_vec_env


def make(count, **arguments):
    return RenewWhenWorn(gymnasium.make_vec("longcycle/BatteryDaily-v0", count, **arguments))


practice = ShapedReward(ShortEpisodes(make(64, training=True), days=32), discounted=False)
practice = VecNormalize(sb3_vec_env(practice), gamma=0.8)
model = PPO("MlpPolicy", practice, learning_rate=0.003, gamma=0.8, n_steps=32, batch_size=1024, seed=0)
model.learn(60_000)

result = score(lambda seen: model.predict(practice.normalize_obs(seen), deterministic=True)[0], make(20))
print(f"Mean cost {result.cost.mean():,.0f}, which is {result.saving.mean():,.0f} less than with no battery")
