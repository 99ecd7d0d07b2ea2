"""Draw a sim: the day so far, and the battery. Nothing that the agent has not seen is drawn."""

import numpy as np
from PIL import Image, ImageDraw

from longcycle.envs._gym.batch import Batch
from longcycle.envs._gym.spaces import OBSERVATION_NAMES
from longcycle.envs._model import YEAR, clock_of

_WIDTH, _HEIGHT, _LEFT, _HOUR = 640, 368, 32, 24
_RIGHT = _LEFT + 24 * _HOUR
_INK, _FAINT, _BLUE, _ORANGE, _GREEN = "#222222", "#dddddd", "#0072b2", "#e69f00", "#009e73"


def _bars(
    draw: ImageDraw.ImageDraw, top: int, slot: int, title: str, shares: np.ndarray, colours: tuple[str, str]
) -> None:
    """Signed values from -1 to 1 by step, each `slot` pixels wide, in a band 80 pixels high."""
    draw.text((_LEFT, top - 14), title, _INK)
    zero = top + 48
    for step, share in enumerate(np.clip(shares, -2 / 3, 1)):
        x, ends = _LEFT + slot * step, sorted((zero, zero - round(48 * share)))
        draw.rectangle((x, ends[0], x + slot - 2, ends[1]), colours[int(share < 0)])
    draw.line((_LEFT, zero, _RIGHT, zero), _INK)


def frame(batch: Batch, i: int) -> np.ndarray:
    """An RGB image of shape (368, 640, 3)."""
    state, sim, world = batch.state(i), batch.sims[i], batch.world
    seen = dict(zip(OBSERVATION_NAMES, batch.observations[i], strict=False))
    image = Image.new("RGB", (_WIDTH, _HEIGHT), "white")
    draw = ImageDraw.Draw(image)
    clock, slot = clock_of(state.step, batch.problem.steps), 24 * _HOUR // batch.problem.steps
    when = f"Year {state.day // YEAR + 1}, day {state.day % YEAR + 1}, {clock}"
    draw.text((_LEFT, 10), f"{when}      Battery quote: {state.quote:,.0f} per kWh", _INK)
    now = _LEFT + slot * state.step
    draw.rectangle((now - 1, 50, now + slot - 1, 236), _FAINT)
    shown = state.step + 1 if state.day < batch.problem.days else 0
    net_load = sim["day_net_load"][:shown] / world.scales.net_load_kwh
    _bars(draw, 50, slot, f"Net load: {state.net_load_kwh:,.1f} kWh", net_load, (_BLUE, _GREEN))
    prices = sim["growth"] * world.prices.price[sim["row"]] / world.scales.price
    _bars(draw, 156, slot, f"Price: {state.price:.4f} per kWh", prices, (_ORANGE, _GREEN))
    for hour in range(0, 25, 6):
        draw.text((_LEFT + _HOUR * hour - 12, 240), f"{hour:02}:00", _INK)
    for row, name in enumerate(("stored", "health", "capacity")):
        top = 272 + 28 * row
        draw.text((_LEFT, top + 2), f"{name.capitalize()}: {getattr(state, name + '_kwh'):,.0f} kWh", _INK)
        draw.rectangle((176, top, _RIGHT, top + 16), _FAINT)
        if seen[name] > 0:
            draw.rectangle((176, top, 176 + round(float(seen[name]) * (_RIGHT - 176)), top + 16), _BLUE)
    return np.array(image)
