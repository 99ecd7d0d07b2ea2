"""A program written against a release keeps working. Add folders to `stored`; never change one."""

import json
import re

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from released import surface

from longcycle.envs.wrappers.vector import ShapedReward

RELEASES = sorted(path.parent for path in surface.STORED.glob("*/surface.json"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


# A default may become None where that means "as the file says, or else as before".
WIDENED = {"currency KEYWORD_ONLY 'USD'": "currency KEYWORD_ONLY None"}
TWO_NAMES = {("action", "actions")}
# Defaults show the fields that they have gained since: the rates' tiers, and more of a solution's scope.
NEW_FIELDS = re.compile(r", tiers=\(\), tier_unit='kWh'|(?<=charges=None), days=None.*(?=\)$)")


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    return surface.outputs(tmp_path_factory.mktemp("sweep"))


def promised(release, part):
    return json.loads((release / "surface.json").read_text())[part]


def broken_calls(old, new):
    """The parameters that make some call to `old` fail, or mean something else, with `new`."""
    then, now = ([item.split(" ", 2) for item in own] for own in (old, new))
    by_name = {name: (kind, default) for name, kind, default in now}
    by_place = [name for name, kind, _ in now if kind.startswith("POSITIONAL")]
    broken = [name for name, kind, default in now if default == "required" and "VAR_" not in kind]
    broken = [
        name for name in broken if not any(name == was and given == "required" for was, _, given in then)
    ]
    for place, (name, kind, default) in enumerate(then):
        new_kind, new_default = by_name.get(name, (None, None))
        # A parameter that had two names has one of them in its place, and takes the other by keyword.
        second_name = new_kind == "KEYWORD_ONLY" and (name, *by_place[place : place + 1]) in TWO_NAMES
        in_place = kind == new_kind and (
            not kind.startswith("POSITIONAL") or by_place[place : place + 1] == [name]
        )
        if not (in_place or second_name) or default not in ("required", new_default):
            broken.append(name)
    return broken


def test_every_name_is_there_and_takes_the_calls_that_it_took(release):
    today = surface.signatures()
    for name, parameters in promised(release, "signatures").items():
        assert name in today
        if name == "longcycle.envs.Tariff.from_file":
            parameters = [WIDENED.get(item, item) for item in parameters]
        then, now = ([NEW_FIELDS.sub("", item) for item in own or ()] for own in (parameters, today[name]))
        assert parameters is None or not broken_calls(then, now), name


def test_a_moved_a_changed_and_a_newly_required_parameter_are_noticed(release):
    old = promised(release, "signatures")["longcycle.experiments.evaluate"]
    assert broken_calls(old, [old[1], old[0], *old[2:]])
    assert broken_calls(old, [item.replace("100", "10") for item in old])
    assert broken_calls(old, [*old, "extra KEYWORD_ONLY required"])
    assert broken_calls(old, [item.replace("policy", "agent") for item in old])
    assert broken_calls(old, [item.replace("100", "required") for item in old])
    assert not broken_calls(old, [*old, "extra KEYWORD_ONLY None"])


def test_a_shaped_vector_steps_by_the_name_that_the_release_gave_its_actions(release):
    name = promised(release, "signatures")["longcycle.envs.wrappers.vector.ShapedReward.step"][1].split()[0]
    one, other = (ShapedReward(gymnasium.make_vec("longcycle/Battery-v0", 2, days=1)) for _ in range(2))
    one.reset(seed=0), other.reset(seed=0)
    actions = np.ones((2, 2))
    np.testing.assert_array_equal(one.step(**{name: actions})[1], other.step(actions)[1])


def test_named_tuples_keep_their_fields(release):
    assert promised(release, "named_tuples").items() <= surface.named_tuples().items()


def test_every_option_and_key_of_the_configuration_is_there(release):
    today = surface.config_keys()
    for choice, keys in promised(release, "config").items():
        assert set(keys) <= {*today[choice], *today[""]}, choice


def test_a_run_writes_every_file_column_and_key(release, outputs):
    for name, old in promised(release, "outputs").items():
        if name.endswith(".csv"):
            assert outputs[name][: len(old)] == old
        else:
            assert [
                key for key in old if not any(f"{new}.".startswith(f"{key}.") for new in outputs[name])
            ] == []


@pytest.mark.parametrize("name", surface.EPISODES)
def test_a_seeded_episode_is_the_same(release, name):
    spec = release / "spec.json"  # as a Minari data set stores it
    if name == surface.EPISODES[0] and spec.exists():
        assert_plays_as_stored(gymnasium.make(EnvSpec.from_json(spec.read_text())), release, name)
    assert_plays_as_stored(surface.environment(name), release, name)


def assert_plays_as_stored(env, release, name):
    today = surface.episode(env)
    with np.load(release / "episodes.npz") as stored:
        old = {key: stored[f"{name} {key}".replace("/", " ")] for key in today}
    np.testing.assert_array_equal(today["spaces"], old["spaces"])
    np.testing.assert_array_equal(today["info"], old["info"])
    np.testing.assert_allclose(today["steps"], old["steps"], rtol=1e-6, atol=1e-6)


def test_a_stored_recording_opens_and_is_what_would_be_recorded_now(release, tmp_path):
    surface.recording(tmp_path / "new.npz")
    with np.load(release / "recording.npz") as old, np.load(tmp_path / "new.npz") as new:
        assert old["rewards"].shape == (2 * 2 * 48,)
        for name in set(old) - {"format_version"}:
            assert new[name].dtype == old[name].dtype
            np.testing.assert_allclose(new[name].astype(float), old[name].astype(float), rtol=1e-6, atol=1e-6)
