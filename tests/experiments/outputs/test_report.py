import collections
import dataclasses
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from longcycle.envs import Battery, BatteryPrice, Connection, Problem, Rate, Site, Tariff
from longcycle.experiments import evaluate
from longcycle.experiments._outputs import cards, summary_of
from longcycle.experiments._outputs.report import prose
from longcycle.experiments._results import (
    About,
    Entry,
    Provenance,
    Results,
    RunRecord,
    describe,
    no_bounds,
    typical_week,
)
from longcycle.experiments._results.verdict import Payback, decision
from longcycle.policies import no_battery, time_of_use

CHECKOUT = Path(__file__).parents[3]
SHARED = CHECKOUT.parent / "shared" / "data"
NEVER = np.nan
QUOTED = Battery(end_of_life_capacity=0.7, cost_per_kw=400)


def page_of(run):
    return (run.folder / "report.html").read_text(encoding="utf-8")


def test_the_report_leads_with_the_decision_needs_no_network_and_keeps_text_as_text(longcycle):
    run = longcycle("tariff.currency='<script>$x$'", report=True)
    page, decided = page_of(run), run.summary["decision"]
    assert f"<h1>{decided['headline']}</h1>" in page.replace("\u00a0", " ")
    assert decided["headline"] == "Buy a battery of 400 kWh now."
    assert "is the largest offered" in page
    assert "is the largest offered" in run.err
    first_screen = re.sub(
        "<svg.*?</svg>", "", page.partition("<header>")[2].partition("</header>")[0], flags=re.S
    )
    titles = ["What it costs", "Saving in the first year", "Payback", "Net present value"]
    assert re.findall("<dt>(.*?)</dt>", first_screen) == titles
    assert not re.search("policy|scenario|P10|time_of_use|largest offered", first_screen)
    assert re.findall("<h2>(.*?)</h2>", page) == [
        "Check before you act",
        "The battery",
        "The battery at work",
        "Assumptions and limits",
        "How the answer was found",
        "How the policies compare",
        "The data as understood",
    ]
    assert "<script" not in page
    assert "&lt;script&gt;$x$" in page
    assert not re.findall(r'(?:src=|href=|url\()"?[^"#]', page)


def record_of(problem, **options):
    config = {"scenarios": {}, "policy": collections.defaultdict(dict, options)}
    origin = Provenance(0, "", "", "", {}, "")
    facts = {"started": "", "overrides": [], "policies": [], "bounds": no_bounds("")}
    return RunRecord(**facts, config=config, provenance=origin, problem=describe(problem))


def summarised(problem, **policies):
    """The summary, had each policy given these arrays."""
    idle, entries = evaluate(no_battery(problem), problem, n=4), []
    for name, arrays in policies.items():
        arrays = {key: np.array(values, dtype=float) for key, values in arrays.items()}
        arrays["cost"] = idle.cost - arrays["saving"]
        arrays["first_purchase_kwh"] = arrays["first_purchase_day"] * 0 + 200
        arrays["first_purchase_outlay"] = arrays["first_purchase_kwh"] * 300
        entries.append(
            Entry(About(name=name, training_seed=None), {"true": dataclasses.replace(idle, **arrays)})
        )
    return summary_of(Results(record_of(problem), entries))


def decided(problem, **policies):
    return summarised(problem, **policies).decision


@pytest.mark.parametrize(
    ("saving", "days", "verdict", "words"),
    [
        ([0, 0, 0, 0], [NEVER] * 4, "do_not_buy", "Do not buy a battery"),
        ([-5, -6, -5, -4], [0, 0, 0, 0], "do_not_buy", "does not pay"),
        ([9, -8, 7, -6], [0, 0, 0, 0], "unclear", "Too close to call"),
        ([9, 8, 9, 8], [0, 0, 5, 900], "buy_now", "200 kWh now"),
        ([9, 8, 9, 8], [70, 80, 80, 85], "buy_now", "Buy a battery of 200 kWh in about 3 months."),
        ([9, 8, 9, 8], [700, 730, 900, NEVER], "wait", "200 kWh in about 2 years"),
        ([9, 0, 0, 0], [700, NEVER, NEVER, NEVER], "watch", "only if prices fall"),
    ],
)
def test_each_verdict(problem, saving, days, verdict, words):
    summary = summarised(problem, mine={"saving": saving, "first_purchase_day": days})
    found = summary.decision
    assert found.verdict == verdict
    assert words in found.headline
    assert (
        "nan"
        not in str([prose.details(found, describe(problem)), cards(summary, record_of(problem))]).lower()
    )


@pytest.mark.parametrize(
    ("kind", "ran", "options", "price", "said"),
    [
        ("true", ["price", "adaptive"], {}, 78, "the plan of 'adaptive', which differs from 'price'"),
        ("true", ["price"], {}, None, "Add adaptive to policies"),
        ("true", ["price", "adaptive"], {"price_level": False}, None, "Add adaptive to policies"),
        ("white_noise", ["price", "adaptive"], {}, 30, "waiting is better"),
    ],
)
def test_the_price_to_buy_below_comes_from_a_plan_for_that_kind(problem, kind, ran, options, price, said):
    idle, entries = evaluate(no_battery(problem), problem, n=4), []
    for name, saving, below in [("price", 9.0, 30), ("adaptive", 5.0, 78)][: len(ran)]:
        first = {"first_purchase_day": 700, "first_purchase_kwh": 200, "first_purchase_outlay": 9}
        arrays = {key: np.full(4, float(x)) for key, x in (first | {"saving": saving}).items()}
        about = About(name=name, training_seed=None, facts={"buy_below": below})
        entries.append(Entry(about, {kind: dataclasses.replace(idle, cost=idle.cost - saving, **arrays)}))
    record = record_of(problem, adaptive=options)
    found = decision(Results(record, entries))
    assert (found.policy, found.buy_below) == ("price", price)
    assert said in " ".join(text for card in prose.details(found, record.problem) for text in card)


def test_a_short_wait_names_the_month(problem):
    found = decided(problem, mine={"saving": [9] * 4, "first_purchase_day": [273] * 4})
    assert prose.details(found, describe(problem))[1][1:] == (
        "In 9 months",
        "That is October. It happens in every future.",
    )


def test_a_small_battery_that_bridges_the_wait_for_a_large_one_is_not_the_whole_headline(problem):
    mine = {"saving": [9] * 4, "first_purchase_day": [0] * 4, "second_purchase_day": [730] * 4}
    found = summarised(problem, mine=mine | {"second_purchase_kwh": [400] * 4})
    assert found.decision.headline == "Buy a battery of 200 kWh now, then one of 400 kWh in about 2 years."
    assert "is the largest offered" in " ".join(found.warnings)


def test_what_the_battery_in_place_earns_does_not_justify_a_new_one(problem):
    mine = {"saving": [9] * 4, "installed_saving": [10] * 4, "first_purchase_day": [0] * 4}
    assert decided(problem, mine=mine).verdict == "do_not_buy"


@pytest.mark.parametrize(
    ("sizes", "day", "warned"),
    [
        ([200], 0, []),
        ([100, 200], 0, ["is the largest offered"]),
        ([200, 400], 0, ["is the smallest offered"]),
        ([100, 200, 400], 0, []),
        ([200, 400], NEVER, ["No battery below 200 kWh was tried"]),
    ],
)
def test_a_best_size_that_may_lie_outside_the_offer_is_pointed_out(sizes, day, warned):
    problem = Problem(battery=Battery(sizes), tariff=Tariff(fixed_per_month=1), days=7)
    found = summarised(
        problem, mine={"saving": [9 * (day == 0)] * 4, "first_purchase_day": [day] * 4}
    ).warnings
    assert all(words in warning for words, warning in zip(warned, found, strict=True))


@pytest.mark.parametrize(
    ("days", "shape", "said"),
    [
        (365, lambda day: 1 + day / 1000, "grows over the record: it is 30 % higher"),
        (365, lambda day: 2 + np.cos(2 * np.pi * day / 365), None),  # the seasons
        (365, lambda day: 1.0 - 0.9 * (day > 350), None),  # a holiday
        (
            500,
            lambda day: (2 + np.cos(2 * np.pi * day / 364)) * 0.85 ** (day / 364),
            "15 % lower than on the same",
        ),
        (120, lambda day: 1.0 + (day > 60), "100 % higher in the last 4 weeks"),
    ],
)
def test_a_load_that_grows_or_falls_is_pointed_out(days, shape, said):
    site = Site(np.outer(shape(np.arange(days)), np.ones(48)))
    found = [text for text in describe(Problem(site, days=7), True).warnings if "over the record" in text]
    assert [said in text for text in found] == [True] * bool(said)


def test_adaptive_is_recommended_unless_clearly_beaten(problem):
    adaptive = {"saving": [5, 5, 5, 5], "first_purchase_day": [0] * 4}
    assert decided(problem, adaptive=adaptive, other=adaptive | {"saving": [9, 2, 9, 2]}).policy == "adaptive"
    assert decided(problem, adaptive=adaptive, other=adaptive | {"saving": [7, 8, 7, 8]}).policy == "other"
    assert decided(problem, adaptive=adaptive, other=adaptive | {"saving": [5.01] * 4}).policy == "adaptive"


@pytest.mark.parametrize(
    ("changes", "own_site", "warned"),
    [
        ({}, False, []),
        ({}, True, ["tariff is the built-in example", "battery is the paper's", "prices are the paper's"]),
        ({"battery": QUOTED}, True, ["tariff is the built-in example"]),
        ({"connection": Connection(import_kw=10)}, False, ["load alone exceeds connection.import_kw"]),
        ({"connection": Connection(import_kw=1e4)}, False, []),
        ({"tariff": Tariff([Rate(0.3)], currency="JPY")}, False, ["US dollars, here counted as JPY"]),
        ({"tariff": Tariff([Rate(0.3)], currency="JPY"), "battery_price": BatteryPrice(40_000)}, False, []),
        ({"battery": Battery(installed_health=0.5)}, False, ["battery.installed_health has no effect"]),
        ({"battery": Battery(installed_kwh=9, installed_health=0.5)}, False, []),
        ({"battery": Battery(fade_exponent=0.5)}, False, ["battery.fade_exponent has no effect"]),
        ({"connection": Connection(curtail=True)}, False, ["connection.curtail has no effect"]),
        ({"discount_rate": 6}, False, ["set it to 0.06"]),
        ({"discount_rate": 0.3}, False, []),
        ({"tariff": Tariff([Rate(28)])}, False, ["not in cents"]),
        ({"tariff": Tariff([Rate(0.6)]), "battery_price": BatteryPrice(50)}, False, []),
        ({"battery": Battery(salvage_per_kwh=400)}, False, ["battery.salvage_per_kwh is 400"]),
        ({"battery": Battery(salvage_per_kwh=60)}, False, []),
    ],
)
def test_a_likely_slip_or_a_default_that_could_pass_for_the_users_own_is_pointed_out(
    changes, own_site, warned
):
    found = describe(Problem(days=7, **changes), own_site).warnings
    assert all(words in warning for words, warning in zip(warned, found, strict=True))


def test_buyers_who_are_never_repaid_count_in_the_payback(problem):
    mine = {"saving": [5] * 4, "first_purchase_day": [0] * 4, "payback_days": [10, 20, 30, NEVER]}
    assert decided(problem, mine=mine).payback_days == Payback(25, 0.75)


def test_the_typical_week_is_a_recorded_one_and_obeys_the_physics(problem):
    policy = time_of_use(problem)
    week = typical_week(policy, problem, evaluate(policy, problem, n=2))
    row = np.searchsorted(problem.site.dates, np.datetime64(week.first_date))
    assert week.net_load_kw == pytest.approx(2 * problem.site.net_load[row : row + 7].ravel())
    charge_kwh = np.array(week.charge_kw[1:]) / 2
    gained = np.where(charge_kwh > 0, charge_kwh * 0.95, charge_kwh / 0.95)
    assert np.diff(week.stored_kwh) == pytest.approx(gained)
    assert max(week.stored_kwh) == pytest.approx(0.8 * week.size_kwh)


def test_a_files_bill_is_its_energy_at_the_tariff_whatever_its_name(longcycle, tmp_path):
    hourly_kw = np.random.default_rng(0).uniform(0, 90, 7 * 24)
    times = pd.date_range("2024-01-01", periods=4 * len(hourly_kw), freq="15min")
    pd.DataFrame({"time": times, "Usage (kW)": hourly_kw.repeat(4)}).to_csv(
        tmp_path / "Zähler's (1).csv", index=False
    )
    run = longcycle(
        "site=file",
        "site.path=Zähler's (1).csv",
        "site.load=Usage (kW)",
        "policies=[no_battery]",
        "days=7",
        "discount_rate=0",
    )
    rates = np.tile(np.repeat([0.0255, 0.0644, 0.2485, 0.0255], [7, 10, 5, 2]), 7)
    assert run.summary["policies"]["no_battery"]["true"]["mean"] == pytest.approx(hourly_kw @ rates)


@pytest.mark.skipif(not SHARED.is_dir(), reason="the real meter files are not beside the checkout")
@pytest.mark.parametrize(
    ("file", "load_kwh", "pv_kwh"),
    [
        ("aew_2019_B.csv", 132_396.4, 201_704.1),
        ("uci_steel_2018.csv", 959_636.7, 0),
        ("hisim_tool_manufacturer_2018.csv", 500 * 1000.0, 0),
        ("nem12_month_solar.csv", 270.738, 589.172),
        ("emsx_site1_8days.csv.gz", 49_391.3, 26_864.4),
    ],
)
def test_the_guides_commands_read_the_real_files(longcycle, tmp_path, file, load_kwh, pv_kwh):
    guide = (CHECKOUT / "docs" / "your-site.md").read_text(encoding="utf-8")
    (command,) = re.findall(rf"`longcycle (site=file site.path={file}.*?)`", guide)
    for path in SHARED.iterdir():
        (tmp_path / path.name).symlink_to(path)
    run = longcycle(*shlex.split(command), "policies=[no_battery]", without=["battery.sizes_kwh"])
    problem = run.json("run.json")["problem"]
    totals = [sum(problem["daily_kwh"][column]) for column in ("load", "pv")]
    assert totals == pytest.approx([load_kwh, pv_kwh], rel=2e-4)
    assert all(note in run.out for note in problem["site_notes"])
    assert 0.2 < problem["battery"]["sizes_kwh"][-1] / (load_kwh / problem["recorded_days"]) < 2
