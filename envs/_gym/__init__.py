"""The Gymnasium environments: one batch of simulations behind single and vector fronts."""

from longcycle.envs._gym.batch import machine_code, numeric, problem_with
from longcycle.envs._gym.bookkeeping import accounts
from longcycle.envs._gym.daily import (
    BatteryDailyEnv,
    BatteryDailyVectorEnv,
    CompiledDispatch,
    dispatched,
    play_days,
)
from longcycle.envs._gym.entries import daily_env, daily_vector_env, task_env, task_vector_env
from longcycle.envs._gym.episodes import batches_of, score
from longcycle.envs._gym.features import Features, enrich, enriched, features_of, rich_names, rich_space
from longcycle.envs._gym.grid_target import Levels, ceiling_of, levels_of, to_charge_actions
from longcycle.envs._gym.openings import Openings
from longcycle.envs._gym.recording import minari_dataset, record
from longcycle.envs._gym.single import BatteryEnv, checked_decision
from longcycle.envs._gym.spaces import (
    action_space,
    observation_space,
    observe,
    observe_month,
    purchase_of,
    request_of,
    wear_price_of,
)
from longcycle.envs._gym.specs import named, policy_from
from longcycle.envs._gym.stepping import (
    BOOK_CHANGE,
    CAPACITY_BEFORE,
    COLUMNS,
    DISCOUNT,
    NO_BATTERY_COST,
    REWARD,
    RUNNING,
    STORED_CHANGE,
    WEAR_KWH,
)
from longcycle.envs._gym.tasks import (
    FORMS,
    REFERENCES_FORMAT,
    SUITES,
    TASKS,
    Task,
    form_of,
    references,
    task_named,
    task_of,
)
from longcycle.envs._gym.vector import BatteryVectorEnv, batch_of

__all__ = [
    "BOOK_CHANGE",
    "CAPACITY_BEFORE",
    "COLUMNS",
    "DISCOUNT",
    "FORMS",
    "NO_BATTERY_COST",
    "REFERENCES_FORMAT",
    "REWARD",
    "RUNNING",
    "STORED_CHANGE",
    "SUITES",
    "TASKS",
    "WEAR_KWH",
    "BatteryDailyEnv",
    "BatteryDailyVectorEnv",
    "BatteryEnv",
    "BatteryVectorEnv",
    "CompiledDispatch",
    "Features",
    "Levels",
    "Openings",
    "Task",
    "accounts",
    "action_space",
    "batch_of",
    "batches_of",
    "ceiling_of",
    "checked_decision",
    "daily_env",
    "daily_vector_env",
    "dispatched",
    "enrich",
    "enriched",
    "features_of",
    "form_of",
    "levels_of",
    "machine_code",
    "minari_dataset",
    "named",
    "numeric",
    "observation_space",
    "observe",
    "observe_month",
    "play_days",
    "policy_from",
    "problem_with",
    "purchase_of",
    "record",
    "references",
    "request_of",
    "rich_names",
    "rich_space",
    "score",
    "task_env",
    "task_named",
    "task_of",
    "task_vector_env",
    "to_charge_actions",
    "wear_price_of",
]
