"""Why each column that a reading leaves out can be left out. One that cannot stops the read."""

import re
from itertools import combinations

import numpy as np

from longcycle.envs._readers.roles import shapes
from longcycle.envs._readers.roles.balance import CLOSED, Flows
from longcycle.envs._readers.roles.claims import is_copy
from longcycle.envs._readers.roles.shapes import above, total
from longcycle.envs._readers.roles.survey import Profile
from longcycle.envs._readers.text.names import BATTERY

BY_OPTIONS, WITHIN = "left out by the options", "within the load"
_A_PART, _FOLLOWS, _METERED = "a part or a copy", "follows from the others", "the load is metered"
_OF_A_BATTERY = {"charge", "discharge"}
_MOST_PAIRED = 30


def accounts(flows: Flows, gap: float, settled: list[Profile]) -> dict[Profile, str | set[str]]:
    """For each unused column, the reason why it is not needed, or else the roles that it may have.

    `settled` are claimants whose role has been shown to be whole without them.
    """
    known, found = _known(flows), dict[Profile, str | set[str]]()
    for profile in flows.survey.live:
        if profile.channel in flows.channels:
            continue
        if profile in settled:
            found[profile] = _A_PART
        elif gap < CLOSED and not _rivals_solar(profile, flows):
            found[profile] = "not needed for the balance"
        else:
            found[profile] = _FOLLOWS if _follows(profile, known, flows) else _open_roles(profile, flows)
    is_settled = flows.has_battery or gap < CLOSED or "charge" in flows.said or "discharge" in flows.said
    if (flows.by_grid or flows.derives_solar) and not is_settled:
        unexplained = [p for p, account in found.items() if account != _FOLLOWS and p.claim is None]
        if signs := _signs_of_a_battery(flows, unexplained):
            return {signs[0]: _OF_A_BATTERY}
    return found


def _rivals_solar(profile: Profile, flows: Flows) -> bool:
    """An inverter's output closes the balance too, with a battery behind it that the panels' output lacks."""
    is_other = not (shapes.is_within(profile.kw, flows.pv) or shapes.is_multiple(profile.kw, flows.pv))
    return profile.claim == "pv" and "pv" in flows and not flows.has_battery and is_other


def _known(flows: Flows) -> list[np.ndarray]:
    """The flows that the reading gives, and those that they imply, such as the solar output used on site."""
    known = [*flows.kw.values(), flows.load, flows.load - flows.net, np.minimum(flows.load, flows.pv)]
    for both_ways in (flows.net, flows.net + flows.battery, flows.grid, flows.battery):
        known += [both_ways, above(both_ways), above(-both_ways)]
    pairs = [(a, b) for a, b in (("pv", "export"), ("load", "import")) if a in flows and b in flows]
    return known + [flows.kw[a] - flows.kw[b] for a, b in pairs]


def _follows(profile: Profile, known: list[np.ndarray], flows: Flows) -> bool:
    survey, kw = flows.survey, profile.kw
    used = [survey.profiles[channel] for channel in flows.channels if channel in survey.profiles]
    if any(is_copy(profile, other, survey) for other in used):
        return True
    if any(shapes.same(kw, other.kw, within=0.01) for other in used):  # a twin, such as a second array
        return False
    blocks = survey.blocks([profile.channel, *flows.channels])
    within = CLOSED if blocks > 1 else 0.1  # beside a counter, power is often a sample and not a mean
    if any(shapes.same(kw, sign * other, blocks, within) for other in known for sign in (1, -1)):
        return True
    if not (profile.channel.has_unit or profile.follows_sun) and any(
        shapes.is_multiple(kw, x) for x in known
    ):
        return True
    # Where import and export both flow within a step, each exceeds its own sign of their difference.
    ways = [above(sign * flows.grid) for sign in (1, -1) if flows.is_two_way and "export" not in flows]
    return any(shapes.is_within(way, kw) and shapes.same(kw, way, 1, 0.15) for way in ways)


def _may_be_energy(profile: Profile, flows: Flows) -> bool:
    own = profile.channel
    return own.has_unit or own.has_own_rows or not any(channel.has_unit for channel in flows.channels)


def _open_roles(profile: Profile, flows: Flows) -> str | set[str]:
    """The roles in which a column would change the result, unless the owner has settled them."""
    said, claim = flows.said, profile.claim or ""
    main = "import" if flows.by_grid else "load"
    has_main = "load" in said.named or "import" in said.named
    lacks_export = not (flows.is_two_way or "export" in said or (flows.has_solar and not flows.by_grid))

    def unless(is_settled: bool, *roles: str) -> str | set[str]:
        return BY_OPTIONS if is_settled else set(roles)

    if claim in _OF_A_BATTERY or "battery" in claim:
        return unless("charge" in said or "discharge" in said, *_OF_A_BATTERY) if flows.by_grid else _METERED
    if claim in ("import", "net", "export") or ">" in claim:
        if not flows.by_grid and (flows.has_solar or "pv" in said or "export" in said):
            return _METERED
        if claim.startswith("pv>") and not flows.by_grid:
            return {"pv"}
        role = "export" if claim == "export" or (claim == "net" and flows.by_grid) else "import"
        return (
            _A_PART
            if ">" in claim and flows.is_two_way
            else unless(role in said or (has_main and flows.is_two_way), role)
        )
    if claim == "part":
        return (
            _A_PART
            if flows.has_solar or flows.is_two_way or not profile.follows_sun
            else unless("pv" in said, "pv")
        )
    if claim:
        return unless(claim in said or (claim == "load" and has_main), claim)
    drawn, is_energy = flows.kw[main], _may_be_energy(profile, flows)
    if profile.follows_sun and (is_energy or not flows.has_solar):
        is_sent = shapes.flow_both_ways(drawn, profile.kw)
        is_settled = "pv" in said or (is_sent and "export" in said.declined)
        return unless(is_settled, "pv", *["export"] * (is_sent and lacks_export))
    if lacks_export and not profile.follows_sun and shapes.take_turns(drawn, profile.kw):
        return {main, "export"}
    if not is_energy:
        return "no unit of energy"
    if not (flows.has_solar or flows.by_grid) and ((profile.kw == drawn) & (drawn > 0)).mean() > 0.2:
        return unless(has_main, "import")  # at night, the import of a site with panels equals its load
    load = flows.load
    if flows.by_grid and not flows.has_solar and (load < 0).any():  # by day, solar output hides the load
        hours = (np.arange(load.shape[1]) * 24 / load.shape[1] - shapes.mean_day(above(-load)).argmax()) % 24
        load = np.where((hours > 8) & (hours < 17), load, np.nan)
    return WITHIN if shapes.is_within(profile.kw + 0 * load, load) else unless(has_main, "load")


def _signs_of_a_battery(flows: Flows, unnamed: list[Profile]) -> list[Profile]:
    """Columns that show a battery behind the meter: by name, by both signs, or as a pair that take turns."""
    found = [
        profile
        for profile in flows.survey.profiles.values()
        if re.search(rf"{BATTERY}|\bsoc\b|state of charge", profile.words)
        and not re.search("volt|temp|storage|speicher", profile.words)
        and profile.aside not in ("idle", "a label", "another meter")
        and profile.channel not in flows.channels
    ]
    unnamed = [profile for profile in unnamed if _may_be_energy(profile, flows)][:_MOST_PAIRED]
    for a, b in combinations(unnamed, 2):
        found += [a, b] * (
            shapes.overlap(a.kw, b.kw) < 0.1 and 0.7 * total(b.kw) < total(a.kw) < 1.4 * total(b.kw)
        )
    return found + [profile for profile in unnamed if shapes.is_signed(profile.kw, 0.4)]
