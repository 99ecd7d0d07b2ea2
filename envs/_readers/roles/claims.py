"""What the columns' names propose for each role, and which proposals stand without a rival."""

import math
import re
from collections import defaultdict
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from longcycle.envs._readers.formats.channel import Sum, Term
from longcycle.envs._readers.roles import shapes
from longcycle.envs._readers.roles.balance import Roles, Said
from longcycle.envs._readers.roles.survey import Profile, Survey
from longcycle.envs._readers.text.names import UNITS

Groups = defaultdict[str | None, list[Profile]]

PARTS = r"gc|cl|[eb]\d"  # Ausgrid's and NEM12's registers, which add up
_BAND = (
    r"\b([hn]t|h[pc]|[tf] ?[1-3]|day|night|dag|nacht|tag|(off ?|on ?)?peak|shoulder|tarif\w*|dal|normaal)\b"
)
_PHASE = r"\b(l ?[123]|ph(ase)? ?[123abc])\b|(?<=mains) [123abc]\b"
_WHOLE = r"total|gesamt|totaal|overall|\bsum|\bmains?\b"
_MOST_COMPARED, _MOST_READINGS = 12, 3000
_GRID, _BATTERY = ("import", "export", "net"), ("charge", "discharge", "battery")
# Columns such as `PV to grid`: which of them a role takes, and which it cannot do without.
_FLOWS = {
    "import": ("^grid>", {"grid>load"}),
    "export": (">grid$", {"pv>grid"}),
    "pv": ("^pv>", {"pv>load", "pv>grid"}),
    "charge": (">battery$", set()),
    "discharge": ("^battery>", {"battery>load"}),
}


class Choice(NamedTuple):
    """Columns for some roles. `rivals` are the claimants among which only the balance can choose."""

    roles: Roles
    rivals: tuple[Profile, ...] = ()


def terms_of(profiles: list[Profile]) -> Sum:
    return tuple(profile.term for profile in profiles)


def groups_of(survey: Survey, said: Said, *, unnamed_is_main: bool) -> Groups:
    """The free columns by their claim, corrected where two of them behave as import and export."""
    taken = {term.channel for terms in said.named.values() for term in terms}
    groups: Groups = defaultdict(list)
    for profile in survey.live:
        if profile.channel not in taken or ">" in (profile.claim or ""):
            groups[profile.claim].append(profile)

    def move(old: str | None, new: str | None, profiles: list[Profile]) -> None:
        groups[new], groups[old] = groups[new] + profiles, [p for p in groups[old] if p not in profiles]

    def kw_of(role: str) -> np.ndarray | None:
        terms = said.named.get(role) if role in said else terms_of(groups[role])
        return survey.kw(terms) if terms else None

    if not (groups["discharge"] or groups["battery"] or "discharge" in said.named):  # it is French for load
        move("charge", None, [p for p in groups["charge"] if re.fullmatch(r"charge( k?wh?)?", p.words)])
    if any("ac" in profile.words.split() for profile in groups["pv"]):
        move("pv", "dc", [profile for profile in groups["pv"] if "dc" in profile.words.split()])
    groups["import"] = [p for p in groups["import"] if "net" not in p.words.split()] or groups["import"]
    has_main = any(groups[claim] or claim in said.named for claim in ("load", "import", "net", "grid>load"))
    if unnamed_is_main and not has_main and (main := _may_be_main(groups[None])):
        is_net = 0.01 < shapes.negative_share(survey.kw(terms_of(whole_of(main, survey) or main))) < 0.999
        move(None, "net" if is_net else "load", main)
    elif not has_main:  # a plant may use nothing
        for profile in survey.profiles.values():
            if profile.aside == "idle" and profile.claim in ("load", "import"):
                groups[profile.claim] = [profile]
    drawn, solar = kw_of("load") if kw_of("import") is None else kw_of("import"), kw_of("pv")
    has_export = groups["export"] or groups["pv>grid"] or "export" in said
    if drawn is not None and solar is not None and not (has_export or "pv" in said):
        # What a utility calls generation is what it receives.
        is_apart = shapes.overlap(drawn, solar, 0.01) < 0.08 and not (groups["charge"] or groups["battery"])
        nets = [sign * profile.kw for profile in groups["net"] for sign in (1, -1)]
        if is_apart or (
            shapes.rests_beside(drawn, solar) and any(shapes.same(x, drawn - solar) for x in nets)
        ):
            move("pv", "export", groups["pv"])
    load, sent = kw_of("load"), kw_of("export")
    if load is not None and sent is not None and not ("load" in said or "import" in said):
        move("load", "import", groups["load"] * shapes.flow_both_ways(load, sent))
    return groups


def _may_be_main(profiles: list[Profile]) -> list[Profile]:
    """Those that may be the load: with a unit if any has one, and not following the sun."""
    profiles = [profile for profile in profiles if profile.channel.has_unit] or profiles
    are_bands = len(profiles) > 1 and all(re.search(_BAND, profile.words) for profile in profiles)
    return [profile for profile in profiles if are_bands or not profile.follows_sun]


def is_copy(a: Profile, b: Profile, survey: Survey) -> bool:
    """Whether both measure one thing. Equal values under names such as `PV east` and `PV west` do not."""
    first, second = (set(profile.words.split()) - set(UNITS) for profile in (a, b))
    is_numbered = all(re.fullmatch(r"[a-z]*\d+|[a-z]", word) for word in first ^ second)
    are_siblings = first & second and first - second and second - first and a.claim in ("load", "pv", None)
    if (is_numbered or are_siblings) and (a.unit, a.is_counter) == (b.unit, b.is_counter):
        return False
    blocks = survey.blocks([a.channel, b.channel])
    return bool(a.rises_of(b) or b.rises_of(a)) or shapes.same(
        a.kw, b.kw, blocks, 0.01 if blocks > 1 else 0.03
    )


def whole_of(group: list[Profile], survey: Survey) -> list[Profile]:
    """The columns that add up to the whole of a role, where the group itself shows it. Otherwise none."""
    if all(re.fullmatch(PARTS, profile.words) for profile in group):
        return group
    if len(group) > _MOST_COMPARED:
        return []
    kept: list[Profile] = []
    for profile in sorted(group, key=lambda p: (p.is_counter, not (p.unit and p.unit.is_energy))):
        kept += [profile] * (not any(is_copy(profile, other, survey) for other in kept))
    if len(kept) == 1:
        return kept
    blocks = survey.blocks([profile.channel for profile in kept])
    for whole in kept:
        rest = [profile for profile in kept if profile is not whole]
        if len(rest) > 1 and shapes.same(whole.kw, survey.kw(terms_of(rest)), blocks):
            return [whole]
    named = [p for p in kept if re.search(_WHOLE, p.words) and not re.search(_PHASE, p.words)]
    if len(named) == 1 and all(shapes.is_within(other.kw, named[0].kw) for other in kept):
        return named
    are_phases = (
        all(re.search(_PHASE, p.words) for p in kept)
        and len({re.sub(_PHASE, "", p.words) for p in kept}) == 1
    )
    alike = all(profile.claim for profile in kept) or all(re.search(_BAND, p.words) for p in kept)
    by_turns = alike and all(shapes.take_turns(a.kw, b.kw) for a, b in combinations(kept, 2))
    return kept if are_phases or by_turns else []


def _choices(role: str, claim: str, groups: Groups, survey: Survey, said: Said) -> list[Choice]:
    """Each way to fill a role from the columns of one claim, and from columns of flows between two ends."""
    if role in said:
        return [Choice({role: said.named.get(role, ())})]
    group = groups[claim]
    if not group and claim in _FLOWS:
        pattern, needed = _FLOWS[claim]
        flows = {name: own for name, own in groups.items() if own and re.search(pattern, name or "")}
        if needed <= flows.keys() and all(len(own) == 1 for own in flows.values()):
            return [Choice({role: terms_of([own[0] for own in flows.values()])})]
    whole = whole_of(group, survey) if group else []
    others = [[profile] for profile in group[:_MOST_COMPARED]] + [group] * (len(group) > 1)
    return [Choice({role: terms_of(whole)})] * (bool(whole) or not group) + [
        Choice({role: terms_of(own)}, tuple(group)) for own in others if own != whole
    ]


def _exchanges(
    ends: tuple[str, str, str], groups: Groups, survey: Survey, said: Said, turn: bool
) -> list[Choice]:
    """Each way to fill two opposite roles: with a column for each, or with one of both signs.

    `ends` are the two roles and the claim of a signed column, whose sign may be turned if `turn` is true.
    """
    into, out, signed = ends
    inward, outward = (_choices(role, role, groups, survey, said) for role in (into, out))
    if into in said.declined and out not in said.named:
        return [Choice({})]
    if into in said.named and shapes.is_signed(survey.kw(said.named[into])) and out not in said:
        return inward
    is_pair = all(any(choice.roles.values()) for choice in (inward[0], outward[0]))
    if groups[signed] and not (is_pair or into in said or out in said.named):
        return [
            Choice(
                {into: tuple(Term(channel, sign * own) for channel, own in choice.roles[into])}, choice.rivals
            )
            for choice in _choices(into, signed, groups, survey, said)
            for sign in (1, -1)[: 1 + turn]
        ]
    return [Choice(a.roles | b.roles, a.rivals + b.rivals) for a, b in product(inward, outward)]


def _options(groups: Groups, survey: Survey, said: Said) -> list[list[Choice]]:
    """The choices for the load, the solar output, the grid and the battery."""
    loads, solars = (_choices(role, role, groups, survey, said) for role in ("load", "pv"))
    has_load, has_solar = bool(loads[0].roles["load"]), bool(solars[0].roles["pv"])
    if "import" in said.named and "load" not in said.named and not has_solar:
        loads, has_load = [Choice({})], False
    is_alone = "pv" in said.declined or ("export" in said.declined and not has_solar)
    skips_grid = has_load and is_alone and not said.named.keys() & {"import", "export"}
    grids = [Choice({})] if skips_grid else _exchanges(_GRID, groups, survey, said, has_load or has_solar)
    return [loads, solars, grids, _exchanges(_BATTERY, groups, survey, said, turn=True)]


def _combined(options: list[list[Choice]]) -> list[Choice]:
    few = options if math.prod(map(len, options)) <= _MOST_READINGS else [own[:1] for own in options]
    return [
        Choice({k: v for part in parts for k, v in part.roles.items()}, sum((p.rivals for p in parts), ()))
        for parts in product(*few)
    ]


def readings(groups: Groups, survey: Survey, said: Said) -> list[Choice]:
    """Every reading that the names propose. The first has no rivals, if any reading has none."""
    return _combined(_options(groups, survey, said))


def unnamed_readings(survey: Survey, said: Said) -> list[Roles]:
    """Every reading of load and solar output in which unnamed columns of the right shape fill open roles."""
    groups = groups_of(survey, said, unnamed_is_main=False)
    free = [profile for profile in groups[None] if profile.channel.has_unit] or groups[None]
    if not 0 < len(free) <= 8 or said.solar_elsewhere:
        return []
    signed = [profile for profile in free if shapes.is_signed(profile.kw, 0.01)]
    sunny = [profile for profile in free if profile.follows_sun]
    rest = [profile for profile in free if profile not in sunny + signed]
    # A battery is left out: with two more terms to choose, parts of the load close the balance too.
    for claim, own in zip(("load", "pv", *_GRID), (rest, sunny, rest, sunny, signed), strict=True):
        groups[claim] = groups[claim] or own
    options = _options(groups, survey, said)
    options[2] += _exchanges(_GRID, defaultdict(list, {"net": groups["net"]}), survey, said, turn=True)
    single = [[c for c in own if not c.rivals or max(map(len, c.roles.values())) < 2] for own in options]
    found = []
    for roles, _ in _combined(single):
        channels = [term.channel for terms in roles.values() for term in terms]
        if len(set(channels)) == len(channels) and roles.get("load") and roles["pv"]:
            found.append(roles)
    return found
