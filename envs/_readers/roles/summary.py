"""The notes on a site as a whole: its period, totals and peak, and whatever looks wrong."""

import math

import numpy as np

from longcycle.envs._model import DAY_MINUTES, STEP_NAMES, WEEK, YEAR, clock_of, day_of_year, quarter_of
from longcycle.envs._readers.request import Request, count
from longcycle.envs._readers.time.days import Days

_QUARTERS = ("January to March", "April to June", "July to September", "October to December")


def figure(value: float) -> str:
    return f"{value:,.1f}" if abs(value) >= 999.9995 else f"{value:.3f}"


def summarise(
    load: np.ndarray, pv: np.ndarray, dates: np.ndarray, pv_is_metered: bool, request: Request
) -> None:
    """The period, the totals and the peak, and a warning for whatever looks wrong or is missing."""

    def totals(scale: float) -> str:
        solar = (
            f", {'solar' if pv_is_metered else 'export'} {figure(pv.sum() * scale)} kWh" if pv.any() else ""
        )
        return f"load {figure(load.sum() * scale)} kWh{solar}"

    day, step = np.unravel_index(load.argmax(), load.shape)
    minutes = DAY_MINUTES // load.shape[1]
    when = f"{dates[day]} {clock_of(int(step), load.shape[1])}"
    hours = np.arange(load.shape[1]) * minutes / 60
    night = (hours < 3) | (hours >= 22)
    notes = [f"Period: {dates[0]} to {dates[-1]}, {count(len(dates), 'whole day')}.", f"Totals: {totals(1)}."]
    if len(dates) != YEAR:
        notes.append(f"Per year of 365 such days: {totals(YEAR / len(dates))}.")
    notes.append(
        f"Peak: load {figure(load.max() * 60 / minutes)} kW, in the {STEP_NAMES[minutes]} from {when}."
    )
    for noun, values in (("load", load), ("solar output", pv)):
        if values.max() > 20 * np.quantile(values, 0.99) > 0:
            date = dates[values.max(axis=1).argmax()]
            notes.append(f"Warning: the {noun} peaks on {date} at over 20 times its usual highs; check it.")
    if idle := int((~load.any(axis=1)).sum()):
        notes.append(
            f"Warning: the load is zero throughout {count(idle, 'day')}; empty the cells if they are gaps."
        )
    for note in notes:
        request.note(note)
    if pv_is_metered and pv[:, night].sum() > 0.05 * pv.sum() > 0:
        request.note("Warning: much of the solar output is at night; check site.pv and site.timezone.")
    if not pv.any() and not load[:, night].any():
        request.note("Warning: the load is zero every night; check that it is not solar output or export.")
    for note in _seasons(dates):
        request.note(note)


def note_own_peaks(flows: list[tuple[int, Days]], minutes: int, request: Request) -> None:
    """How much higher the file's own peaks are than those of a step. The signed `flows` make the net load."""
    own_minutes = DAY_MINUTES // math.lcm(*(days.cells.shape[1] for _, days in flows))
    if min(days.minutes for _, days in flows) >= minutes:
        return
    firsts = np.unique(flows[0][1].dates.astype("datetime64[M]"), return_index=True)[1]

    def peaks(length: int) -> float:
        net = sum(sign * days.means(length) for sign, days in flows)
        return np.maximum.reduceat(np.max(net, axis=1), firsts).clip(min=0).sum()

    own, coarse = peaks(own_minutes), peaks(minutes)
    if own > 1.0005 * coarse > 0:
        request.note(
            f"Demand: the file's own monthly peaks, over {own_minutes} min, are "
            f"{100 * own / coarse - 100:.1f} % higher than those of its {STEP_NAMES[minutes]}s, which are "
            "what is billed here."
        )


def _seasons(dates: np.ndarray) -> list[str]:
    places = day_of_year(dates)
    recorded = np.bincount(quarter_of(places), minlength=4)
    unseen = YEAR - len(np.unique(places))
    if not unseen or (len(dates) >= YEAR and unseen < WEEK):
        return []
    note = f"Warning: the record covers {YEAR - unseen} of the year's {YEAR} days."
    if borrowed := [quarter for quarter, days in zip(_QUARTERS, recorded, strict=True) if days < WEEK]:
        note += f" Seasons borrowed from the recorded days nearest in the year: {', '.join(borrowed)}."
    elif thin := [
        f"{q} ({days} days recorded)" for q, days in zip(_QUARTERS, recorded, strict=True) if days < 90
    ]:
        note += f" Seasons partly borrowed: {', '.join(thin)}."
    return [f"{note} True scenarios fill the missing weeks with the nearest recorded ones."]
