"""Choose the panels' size, the battery's power, and the sizes of battery to offer.

What a battery saves rises ever more slowly with its size, so its net saving has one peak. Quick plans walk
a ladder of sizes (1, 2, 5, 10, ...) until the best rung has a worse one on each side. Finer sizes around
that peak are then planned in full and simulated. Panels are valued exactly for every size on offer. What a
battery adds to them is planned at a few of their sizes, and interpolated between those.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from longcycle.envs._model import derived, sizes_for
from longcycle.experiments._project import Project, smallest_size
from longcycle.experiments._results.baseline import bare_panel_flows, cash_flows, kept_estimate, panel_flows
from longcycle.experiments._results.purchase import Purchase, panels_alone
from longcycle.experiments._results.variants import Effort, Variant, outcome
from longcycle.policies import SolverSettings, adaptive

_QUICK = SolverSettings.preset("fast")
_RUNGS = (1, 2, 5)
_FINE = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8)
_OFFERED = 7  # sizes in a full plan
_WIDE = (300, 50, 10)  # where nothing pays, the offer is about the largest suggested size over these
_NEAREST = 1000  # the largest suggested size over the smallest that is worth a look
_FURTHEST = 100  # times the largest suggested size; a saving that still grows there has no peak
_MOST_MOVES = 3
_PANEL_SIZES_PLANNED = 4
_MAPPED = 5  # sizes of battery
_DUST = 1e-4  # of a battery's price


@dataclass(frozen=True)
class Cell:
    """The planner's estimate of what a pair of sizes saves, against buying nothing."""

    solar_kw: float
    size_kwh: float
    saving: float


@dataclass(frozen=True)
class Search:
    """What was tried on the way to the chosen project.

    Attributes:
        sizes_kwh: the smallest and the largest battery.
        own_sizes: whether the user chose the sizes.
        cells: estimates at the chosen power rating. A size of 0 is no new panels, or no new battery.
        options: with panels on offer, the best of "panels" alone, of a "battery" alone and of "both".
    """

    sizes_kwh: tuple[float, float]
    own_sizes: bool
    cells: list[Cell]
    options: dict[str, Purchase] = field(default_factory=dict)


class Choice(NamedTuple):
    project: Project
    powers: list[Variant]
    search: Search


def _series(steps: Sequence[float], least: float, most: float) -> list[float]:
    decades = range(int(np.floor(np.log10(least))), int(np.ceil(np.log10(most))) + 1)
    sizes = (float(f"{step}e{decade}") for decade in decades for step in steps)
    return [size for size in sizes if least <= size <= most]


def savings_by_size(project: Project, settings: SolverSettings) -> dict[float, float]:
    """What the planner expects each size to add, if it is the only one that is ever bought."""
    sizes = project.problem.battery.sizes_kwh
    if sizes[1:] and not project.prices_sizes_alike:
        return {
            size: savings_by_size(project.with_battery(sizes_kwh=[size]), settings)[size] for size in sizes
        }
    kept, quote = kept_estimate(project, settings), derived(project.problem).forecast[0]
    found = {
        s: project.weight * (x - kept) for s, x in adaptive(project.planned, settings).saving_by_size.items()
    }
    return {size: x if x > _DUST * quote * size else 0.0 for size, x in found.items()}


def _best(savings: dict[float, float]) -> float | None:
    return max(savings, key=savings.__getitem__) if any(savings.values()) else None


def _merit(variant: Variant) -> tuple[float, ...]:
    """What saves most comes first. If no battery pays, it is the one that comes nearest to it."""
    return variant.saving, variant.battery_saving > 0, variant.buy_below, -variant.c_rate


class _Searcher:
    """Remembers its quick plans, by panels and power rating."""

    def __init__(self, project: Project, own_sizes: bool, effort: Effort, tick: Callable[[], object]) -> None:
        self.project, self.own_sizes, self.effort, self.tick = project, own_sizes, effort, tick
        self.known: dict[tuple[float, float], dict[float, float]] = {}
        self.peaks: dict[float, tuple[float, float]] = {}  # by panels, a best size and its power rating
        self.least, self.last_best = smallest_size(project.problem), 0.0

    def at(self, solar_kw: float, c_rate: float) -> Project:
        return replace(self.project.with_battery(c_rate=c_rate), solar_kw=solar_kw)

    def estimates(self, solar_kw: float, c_rate: float, sizes: Sequence[float]) -> dict[float, float]:
        """All that are known for these panels and this rating, once `sizes` are."""
        known = self.known.setdefault((solar_kw, c_rate), {})
        if missing := [size for size in sizes if size not in known]:
            known |= savings_by_size(self.at(solar_kw, c_rate).with_battery(sizes_kwh=missing), _QUICK)
            self.tick()
        return known

    def suggested(self, solar_kw: float) -> float:
        """The largest size that the site's load and output suggest."""
        return max(sizes_for(replace(self.project, solar_kw=solar_kw).built.site)[-1], 4 * self.least)

    def walk(self, solar_kw: float, c_rate: float) -> dict[float, float]:
        """Estimates on the ladder, whose best has a rung on each side if it can."""
        if self.own_sizes:
            return self.estimates(solar_kw, c_rate, self.project.problem.battery.sizes_kwh)
        top = self.suggested(solar_kw)
        ladder = sorted({self.least, *_series(_RUNGS, self.least, _FURTHEST * top)})
        # Many sizes in one plan cost far less than as many plans, so each look is wide.
        looks = [[size for size in ladder if top / _NEAREST <= size <= top]]
        if self.last_best in ladder:
            looks.insert(0, ladder[max(ladder.index(self.last_best) - 2, 0) :][:_MAPPED])
        for sizes in looks:
            if _best(found := self.estimates(solar_kw, c_rate, sizes)):
                break
        while best := _best({size: x for size, x in found.items() if size in ladder}):
            self.last_best, rung = best, ladder.index(best)
            if set(beside := ladder[max(rung - 1, 0) : rung + 2]) <= set(found):
                break
            found = self.estimates(solar_kw, c_rate, beside)
        return found

    def best_rate(self, solar_kw: float, c_rates: Sequence[float]) -> float:
        """By the quick plans. If nothing pays, it is the lowest, which costs least."""
        return max(sorted(c_rates), key=lambda rate: max(self.walk(solar_kw, rate).values()))

    def around(self, size_kwh: float) -> list[float]:
        """The few round sizes that are nearest to this one."""
        sizes = sorted({self.least, *_series(_FINE, self.least, 10 * max(size_kwh, self.least))})
        return sorted(sorted(sizes, key=lambda size: abs(np.log(size / size_kwh)))[:_OFFERED])

    def offer(self, solar_kw: float, c_rate: float) -> tuple[list[float], bool]:
        """The sizes to plan in full, and whether they lie around a peak."""
        if self.own_sizes:
            return list(self.project.problem.battery.sizes_kwh), False
        if solar_kw in self.peaks and (solar_kw, c_rate) not in self.known:
            # Shaving peaks wants the same kW at any rating, and trading the same kWh: start between the two.
            size, other_rate = self.peaks[solar_kw]
            return self.around(size * (other_rate / c_rate) ** 0.5), True
        best, top = _best(found := self.walk(solar_kw, c_rate)), self.suggested(solar_kw)
        if best is None:  # a wide choice, for the sensitivity to find what other prices would buy
            rungs = [self.least, *_series(_RUNGS, self.least, top)]
            return sorted({min(rungs, key=lambda size: abs(np.log(size * x / top))) for x in _WIDE}), False
        if best == max(found):  # there is no peak, and a warning will say so
            return self.around(top), False
        rungs = sorted(found)
        near = rungs[max(rungs.index(best) - 1, 0) :][:3]
        if near[1] == best and all(found[size] for size in near):  # the top of a parabola through the three
            curve, slope, _ = np.polyfit(np.log(near), [found[size] for size in near], 2)
            best = float(np.exp(-slope / (2 * curve))) if curve < 0 else best
        return self.around(best), True

    def refined(self, solar_kw: float, c_rate: float) -> tuple[Project, Variant]:
        """The project with its final offer, and what it does."""
        sizes, has_peak = self.offer(solar_kw, c_rate)
        tried: list[tuple[Project, Variant]] = []
        while len(tried) <= _MOST_MOVES:
            project = self.at(solar_kw, c_rate).with_battery(sizes_kwh=sizes)
            if not project.prices_sizes_alike:
                best = _best(self.estimates(solar_kw, c_rate, sizes)) or sizes[0]
                project, has_peak = project.with_battery(sizes_kwh=[best]), False
            found = outcome(project, self.effort)
            tried.append((project, found))
            self.tick()
            if has_peak and found.battery_kwh:
                self.peaks.setdefault(solar_kw, (found.battery_kwh, c_rate))
            if not (has_peak and found.size_kwh) or found.battery_kwh == self.least:
                break
            if found.battery_saving <= 0 and not tried[1:]:
                # A plan is kindest to large batteries, which live on the peaks of its own weeks.
                moved = self.around(found.size_kwh / 4)
            elif found.battery_kwh in (sizes[0], sizes[-1]) and (solar_kw, c_rate) not in self.known:
                self.walk(solar_kw, c_rate)  # the other rating's size was no guide
                moved, has_peak = self.offer(solar_kw, c_rate)
            elif found.battery_kwh in (sizes[0], sizes[-1]):
                moved = self.around(found.battery_kwh)
            else:
                break
            if moved == sizes:
                break
            sizes = moved
        # The last has its best size inside the offer, so it stands unless the simulation finds it far worse.
        best_tried = max(tried, key=lambda pair: pair[1].battery_saving)
        return best_tried if tried[-1][1].battery_saving < 0.9 * best_tried[1].battery_saving else tried[-1]

    def powers(self, solar_kw: float, c_rates: Sequence[float]) -> tuple[Project, Variant, list[Variant]]:
        """The project with the best rating, what it does, and what each rating does."""
        middle_first = sorted(c_rates, key=lambda rate: abs(np.log(rate / np.median(c_rates))))
        found = {c_rate: self.refined(solar_kw, c_rate) for c_rate in middle_first}
        tried = [found[c_rate] for c_rate in c_rates]
        project, best = max(tried, key=lambda pair: _merit(pair[1]))
        return project, best, [variant for _, variant in tried]

    def report(self, chosen: Project, alone: dict[float, float], options: dict[str, Purchase]) -> Search:
        """`alone` has what each size of panels saves with no new battery."""
        cells = [Cell(kw, 0.0, saving) for kw, saving in alone.items()]
        for (kw, c_rate), savings in self.known.items():
            if c_rate == chosen.problem.battery.c_rate:
                cells += [Cell(kw, size, alone[kw] + saving) for size, saving in savings.items()]
        sizes = {*chosen.problem.battery.sizes_kwh, *(size for own in self.known.values() for size in own)}
        cells.sort(key=lambda cell: (cell.solar_kw, cell.size_kwh))
        return Search((min(sizes), max(sizes)), self.own_sizes, cells, options)


def _panels_alone(project: Project, planned: list[float], seed: int) -> dict[float, float]:
    """By size of panels, from 0. What they add to a battery in place is estimated at the `planned` sizes."""
    assert project.solar
    kept = [project.weight * kept_estimate(replace(project, solar_kw=kw), _QUICK) for kw in planned]
    return {
        kw: float(
            bare_panel_flows(replace(project, solar_kw=kw), seed).sum()
            + np.interp(kw, planned, kept)
            - kept[0]
        )
        for kw in (0.0, *project.solar.sizes_kw)
    }


def _with_panels(searcher: _Searcher, c_rates: Sequence[float]) -> Choice:
    project, (settings, _, seed) = searcher.project, searcher.effort
    assert project.solar
    sizes = project.solar.sizes_kw
    spaced = np.linspace(0, len(sizes) - 1, _PANEL_SIZES_PLANNED).round().astype(np.int64)
    planned = sorted({0.0, *(sizes[n] for n in spaced)})
    alone = _panels_alone(project, planned, seed)
    best_alone = kw = max(sizes, key=alone.__getitem__)
    c_rate = searcher.best_rate(kw, c_rates)
    added = {own: max(searcher.walk(own, c_rate).values()) for own in sorted({kw, *planned})}

    def settled() -> float:
        """The best size of panels, once that is one that has been planned for."""
        while True:
            at, gains = np.transpose(sorted(added.items()))
            if (best := max(sizes, key=lambda own: alone[own] + np.interp(own, at, gains))) in added:
                return best
            added[best] = max(searcher.walk(best, c_rate).values())

    # What a battery adds bends away from a straight line, so look halfway to each side too.
    kw, known = settled(), sorted(added)
    beside = known[known.index(kw) - 1 :][:3] if any(added.values()) else []
    for halfway in (min(sizes, key=lambda own: abs(own - (kw + other) / 2)) for other in beside):
        added[halfway] = max(searcher.walk(halfway, c_rate).values())
    kw = settled()
    with_panels, without = (
        searcher.powers(kw, c_rates),
        searcher.powers(0.0, [searcher.best_rate(0.0, c_rates)]),
    )
    flows = panel_flows(replace(project, solar_kw=best_alone), settings, seed)
    panels = panels_alone(best_alone, cash_flows(project, flows))
    if kw != best_alone and with_panels[1].saving < panels.saving:  # the battery did less than its estimate
        with_panels = searcher.powers(best_alone, c_rates)
    if with_panels[1].saving > max(without[1].saving, 0):
        chosen, best, powers = with_panels
    else:
        chosen, best, powers = without = searcher.powers(0.0, c_rates)
    # The map has the same sizes of battery beside each size of panels.
    rate = chosen.problem.battery.c_rate
    rungs, size = searcher.walk(chosen.solar_kw, rate), best.battery_kwh or searcher.last_best
    shown = set(
        sorted(rungs, key=lambda rung: abs(np.log(rung / (size or searcher.suggested(0.0) / 30))))[:_MAPPED]
    )
    shown |= {best.battery_kwh} - {0.0}
    for own in added:
        searcher.estimates(own, rate, sorted(shown))
    options = {"panels": panels, "battery": without[1].brief(), "both": with_panels[1].brief()}
    return Choice(chosen, powers, searcher.report(chosen, alone, options))


def choose(
    project: Project, c_rates: Sequence[float], own_sizes: bool, effort: Effort, tick: Callable[[], object]
) -> Choice:
    """The project that saves most. With `own_sizes`, only the problem's sizes of battery are tried.

    `tick` is called after each plan.
    """
    searcher = _Searcher(project, own_sizes, effort, tick)
    if project.solar:
        return _with_panels(searcher, c_rates)
    chosen, _, powers = searcher.powers(0.0, c_rates)
    return Choice(chosen, powers, searcher.report(chosen, {0.0: 0.0}, {}))
