"""Which columns are the load, the solar output, the grid and the battery: proven, or else asked.

Names propose readings (`claims`), and the values must allow them (`balance`). A reading is taken only if no
other with a different result is left, and every column that it leaves out is accounted for (`accounts`).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from longcycle.envs._readers.formats.channel import Channel, Sum, Term, is_none, option_for, select
from longcycle.envs._readers.request import Offer, Question, quote, some
from longcycle.envs._readers.roles import shapes
from longcycle.envs._readers.roles.accounts import BY_OPTIONS, WITHIN, accounts
from longcycle.envs._readers.roles.balance import CLOSED, OPTIONS, Flows, Roles, Said, Verdict
from longcycle.envs._readers.roles.claims import groups_of, readings, terms_of, unnamed_readings, whole_of
from longcycle.envs._readers.roles.survey import Profile, Survey, is_turned
from longcycle.envs._readers.tables.numbers import numbers
from longcycle.envs._readers.time.timeline import timeline

_NOUNS = {"load": "load", "pv": "solar output", "import": "import", "export": "export", "net": "grid"}
_NOUNS |= {"charge": "battery's charge", "discharge": "battery's discharge", "battery": "battery"}
_LEGEND = """
  site.load=COLUMN               all that the site uses, whatever the source
  site.pv=COLUMN                 the solar output
  site.grid_import=COLUMN        energy from the grid, in place of the load; negative values are export
  site.grid_export=COLUMN        energy to the grid
  site.battery_charge=COLUMN     energy into a battery in place; negative values are discharge
  site.battery_discharge=COLUMN  energy out of it
  A+B adds columns, A-B subtracts and -A turns the sign. As the column, none says that there is none.
  Naming a role, or setting it to none, leaves out the other columns that may have it."""


class _Proof(NamedTuple):
    flows: Flows
    verdict: Verdict
    uses: dict[Channel, str]


class _Unproven(Exception):
    """Why the file does not settle its roles."""


def assign(
    survey: Survey, wanted: dict[str, object], solar_elsewhere: bool
) -> tuple[Roles, dict[Channel, str]]:
    """The columns that make the site, and what became of each column. `wanted` holds each role's option."""
    request, declined = survey.request, {role for role in wanted if is_none(wanted[role])}
    named = {
        r: _named(r, value, survey) for r, value in wanted.items() if value is not None and r not in declined
    }
    if len(set(named.values())) < len(named):
        raise request.error("has the same columns named for two roles", "give each role its own")
    said = Said(named, declined, solar_elsewhere)
    _check_cells(survey, said)
    try:
        flows, verdict, uses = _proven(survey, said)
    except _Unproven as unproven:
        raise _question(str(unproven), survey, said) from None
    if verdict.warning:
        request.note(f"Warning: {verdict.warning}")
    if verdict.gap < np.inf:
        request.note(f"Balance: the grid agrees with the site's own flows within {verdict.gap:.1%}.")
    drawn, roles = flows.kw["import" if flows.by_grid else "load"], flows.needed()
    for profile in survey.live:
        is_missed = profile.claim in (None, "load", "import") and shapes.take_turns(drawn, profile.kw)
        if is_missed and uses.get(profile.channel) == BY_OPTIONS:
            request.note(
                f"Warning: {quote(profile.channel.name)} was not used, but runs while the others rest."
            )
    within = [channel.name for channel, use in uses.items() if use == WITHIN]
    if within and not (flows.by_grid or "load" in named):
        request.note(
            f"Warning: the load is taken to include {some(within, 4)}; if not, add them in site.load."
        )
    if "pv" in flows and flows.runs_at_night:
        request.note(
            f"Warning: {flows.names('pv')} goes on at night; check that it holds no battery's output."
        )
    for channel in flows.channels:
        own = [role for role, terms in flows.roles.items() if channel in dict(terms)]
        uses[channel] = ", ".join(_NOUNS[role] + " (as a check)" * (role not in roles) for role in own)
    unused = [c.name for c in survey.channels if c not in flows.channels and not c.is_beside]
    if unused := unused + survey.channels[0].table.unread:
        request.note(f"Not used: {some(unused, 5)}.")
    return roles, uses


def solar_of(survey: Survey, wanted: object) -> Sum:
    """The solar output in a file of its own."""
    if wanted is not None:
        return _named("pv", wanted, survey)
    groups = groups_of(survey, Said(declined={"load", "import", "export"}), unnamed_is_main=False)
    free = [profile for profile in groups[None] if profile.channel.has_unit] or groups[None] * (
        not groups["pv"]
    )
    group = groups["pv"] + [profile for profile in free if profile.follows_sun] or free
    if whole := whole_of(group, survey):
        return terms_of(whole)
    cause = "has several columns that may be the solar output" if group else "has no column of solar output"
    raise survey.ask(cause, "\n  site.pv=COLUMN names the solar output, and A+B adds two columns.")


def _named(role: str, value: object, survey: Survey) -> Sum:
    """The owner's sum. One without a minus that is negative throughout has its sign turned."""
    terms = select(OPTIONS[role], value, survey.channels, survey.request)
    terms = tuple(term for term in terms if term.channel.column.kind != "blank") or terms
    if all(term.sign > 0 for term in terms) and is_turned(survey.kw(terms), role):
        names = some(term.channel.name for term in terms)
        survey.request.note(f"Warning: {names} is written as negative; its sign was reversed.")
        return tuple(Term(term.channel, -1) for term in terms)
    return terms


def _check_cells(survey: Survey, said: Said) -> None:
    """A column that has a role but no numbers is the true cause of whatever would follow."""
    request, wanted = survey.request, {term.channel for terms in said.named.values() for term in terms}
    claims = {profile.claim for profile in survey.live} | set(said.named)
    lacks_main = not claims & {"load", "import", "net", "grid>load", None}
    for channel in survey.channels:
        role, name, kind = channel.role, quote(channel.name), channel.column.kind
        is_sought = role in ("pv", "export") and role not in claims | said.declined and not channel.is_beside
        if kind == "blank" and (channel in wanted or (lacks_main and role in ("load", "import"))):
            raise request.error(f"has no values in {name}", "name another column, or export it again")
        if channel in wanted or (
            kind == "number" and (role or "load" * lacks_main) in OPTIONS.keys() - said.declined
        ):
            if not np.isfinite(survey.kw((Term(channel),))).any():
                numbers(channel.column, channel.table, replace(request, notes=[]))
        elif is_sought and kind == "blank":
            request.note(f"Warning: {name} is empty, and was not used.")
        elif is_sought and (role == "pv" or channel.has_unit):
            raise request.error(
                f"has no numbers in {name}", f"correct them, or set site.{OPTIONS[role or '']} to none"
            )


def _proven(survey: Survey, said: Said) -> _Proof:
    try:
        return _by_names(survey, said)
    except _Unproven:
        if found := _by_balance(survey, said):
            return found
        raise


def _agree(a: Flows, b: Flows) -> bool:
    return a.roles == b.roles or shapes.share_of(a.net - b.net, np.abs(a.load) + a.pv, a.blocks) < CLOSED


def _by_names(survey: Survey, said: Said) -> _Proof:
    """The reading that best closes the balance; where none can be checked, the one without a rival."""
    groups = groups_of(survey, said, unnamed_is_main=True)
    said = _as_meant(groups["export"], bool(groups["pv"]), survey, said)
    judged = [(own, Flows(own.roles, survey, said).verdict()) for own in readings(groups, survey, said)]
    possible = [(reading, verdict) for reading, verdict in judged if not verdict.fault]
    gap = min((verdict.gap for _, verdict in possible), default=np.inf)
    possible = [
        (own, v) for own, v in possible if (v.gap <= 2 * gap + 0.002 if gap < np.inf else not own.rivals)
    ]
    if not possible:
        first, verdict = judged[0]
        rivals = [profile for profile in first.rivals if profile.claim == first.rivals[0].claim]
        several = (
            f"has several columns that may be the {_NOUNS.get((rivals and rivals[0].claim) or '', 'load')}"
        )
        raise _Unproven(f"{several}, {some(p.channel.name for p in rivals)}" if rivals else verdict.fault)
    reading, verdict = min(possible, key=lambda pair: (bool(pair[0].rivals), pair[1].gap))
    flows = Flows(reading.roles, survey, said)
    for other, _ in possible:
        if not _agree(flows, Flows(other.roles, survey, said)):
            differ = [
                c.name
                for role, terms in other.roles.items()
                if terms != reading.roles.get(role)
                for c, _ in terms
            ]
            raise _Unproven(f"does not settle the role or the sign of {some(differ)}")
    chosen = [own for claim, own in groups.items() if claim and any(p.channel in flows.channels for p in own)]
    settled = [profile for group in chosen for profile in group if profile not in reading.rivals]
    return _accounted(flows, verdict, settled + groups["dc"])


def _accounted(flows: Flows, verdict: Verdict, settled: list[Profile]) -> _Proof:
    uses = {}
    for profile, account in accounts(flows, verdict.gap, settled).items():
        if isinstance(account, set):
            nouns = " or the ".join(_NOUNS[role] for role in OPTIONS if role in account)
            what = (
                "suggests a battery in place" if "charge" in account else f"may be the {nouns}, or part of it"
            )
            raise _Unproven(f"has {quote(profile.channel.name)}, which {what}")
        uses[profile.channel] = account
    return _Proof(flows, verdict, uses)


def _as_meant(exports: list[Profile], has_solar: bool, survey: Survey, said: Said) -> Said:
    """A load that the owner names, and that rests while the site exports, is the import."""
    load, sent = said.named.get("load"), said.named.get("export") if "export" in said else terms_of(exports)
    if (
        not load
        or not sent
        or "import" in said
        or not shapes.flow_both_ways(survey.kw(load), survey.kw(sent))
    ):
        return said
    if "pv" in said.named or said.solar_elsewhere or (has_solar and "pv" not in said):
        raise _Unproven(
            f"has {quote(load[0].channel.name)}, which rests while the site exports, as no load does"
        )
    return replace(
        said, named={"import" if role == "load" else role: own for role, own in said.named.items()}
    )


def _by_balance(survey: Survey, said: Said) -> _Proof | None:
    """Columns of unknown names take the open roles, if then a site that imports and exports is in balance."""
    found = []
    for roles in unnamed_readings(survey, said):
        flows = Flows(roles, survey, said)
        verdict = flows.verdict() if flows.is_two_way and shapes.is_signed(flows.grid, 0.01) else Verdict()
        # Import, export and their difference are in balance too, but no load rests while the sun shines.
        if verdict.gap < CLOSED / 2 and shapes.overlap(flows.kw["load"], flows.pv) > 0.9:
            found += [(flows, verdict)] * (
                "export" not in flows or shapes.flow_both_ways(flows.kw["import"], flows.kw["export"])
            )
    if not found or not all(_agree(found[0][0], flows) for flows, _ in found):
        return None
    return _accounted(*min(found, key=lambda pair: pair[1].gap), [])


def _question(cause: str, survey: Survey, said: Said) -> Question:
    """With an offer only if the file proves another reading than the owner's."""
    quiet = replace(survey.request, notes=[])
    for profile in survey.live[:8]:  # a fault of the times or the numbers would be the true cause
        timeline(profile.channel.stamps, quiet)
        if profile.claim:
            numbers(profile.channel.column, profile.channel.table, quiet)
    try:
        proven = _proven(survey, Said()).flows.needed() if said.named and not said.solar_elsewhere else {}
    except _Unproven:
        proven = {}
    options = {
        option: option_for(proven[role], survey.channels) if role in proven else None
        for role, option in OPTIONS.items()
        if role in said or (role in ("load", "import") and role in proven)
    }
    return survey.ask(cause, _LEGEND, [Offer(options, "as the file's own values show")] * bool(proven))
