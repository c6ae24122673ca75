"""A resumed run gives what one fresh run would give on the table as it stands."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import sales, same
from numpy.testing import assert_allclose, assert_array_equal

import gmpp
from gmpp.applied.forecasters.seasonal import Seasonal
from gmpp.applied.pipeline import forecasting
from gmpp.applied.state import checkpoints

DATA = sales()
PLAIN = DATA.drop(columns="price")
GO = "forecast in.csv --target sales"
STATE = "--state s.gmpp"
SAVED = Path(__file__).parents[1] / "saved"


class Shop:
    """A series whose table changes at random from one run to the next."""

    def __init__(self, rng, rows, step):
        self.rng, self.end, self.planned = rng, rows, 0
        n = 150
        times = pd.date_range("2024-03-01", periods=n, freq=step, tz="Europe/Paris")
        if step == "B":  # It comes to open at weekends too.
            times = times[:rows].append(pd.date_range(times[rows], periods=n))
        self.table = pd.DataFrame(
            {
                "time": times[:n],
                "y": rng.normal(20 + 3 * (np.arange(n) % 7)),
                "a": rng.normal(28, 3, n),
                "b": rng.normal(31, 3, n),
                "kind": rng.choice(["sun", "rain"], n),
                "promo": np.where(rng.random(n) < 0.15, 1, np.nan),
                "store": 7.0 + (np.arange(n) > rows + rng.integers(1, 25)),  # A label, at first.
            }
        )
        for name in "y", "a":  # These are filled in later, if at all.
            self.table.loc[rng.choice(np.arange(2, n), 12), name] = np.nan
        self.late = set(rng.choice(np.arange(3, n), 10).tolist())
        self._advance(0)

    def _advance(self, rows):
        self.end += rows
        while self.end - 1 in self.late or np.isnan(self.table.y[self.end - 1]):
            self.end += 1

    def as_it_stands(self):
        table = self.table[: self.end + self.planned].drop(self.late, errors="ignore")
        return table.assign(y=table.y.mask(table.index >= self.end))

    def change_the_past(self):
        """Returns the row that it has changed."""
        rng, table, past = self.rng, self.table, self.table[: self.end]
        recent = self.end - 1 - min(rng.geometric(0.4) - 1, self.end - 1)
        row = rng.choice([recent, recent, rng.integers(self.end)])
        match rng.choice(["outcome", "feature", "category", "late", "y", "a"]):
            case "outcome":
                table.loc[row, "y"] = rng.normal(30, 5)
            case "feature":
                table.loc[row, ["a", "promo"]] = rng.normal(28, 3), 1
            case "category":
                table.loc[row, "kind"] = rng.choice(["snow", "fog"])
            case "late":
                row = max((row for row in self.late if row < self.end), default=row)
            case name:
                row = past.index[past[name].isna()].to_numpy().max(initial=0)
                table.loc[row, name] = rng.normal(30, 5)
        self.late.discard(row)
        return row

    def next_file(self):
        """The whole table, its recent rows or its corrections, with some known outcomes blank."""
        rng, old_end, form = self.rng, self.end, self.rng.choice(["whole", "recent", "changes"])
        changed = [self.change_the_past() for _ in range(rng.integers(form == "changes", 3))]
        if form == "changes":
            table = self.as_it_stands()
            if max(changed) < old_end - 1:
                return table[table.index.isin(changed)]
        self._advance(rng.choice([0, 1, 1, 3, 9]))
        promised = 0 if form == "whole" else max(old_end + self.planned - self.end, 0)
        sent = rng.choice([0, 0, 1, 4])  # The state must remember the rest of the plan.
        self.planned = max(sent, promised)
        self.table.loc[self.end : self.end + sent - 1, "promo"] = rng.choice([1, np.nan], sent)
        table = self.as_it_stands().loc[: self.end + sent - 1]
        known = (table.index < old_end) & ~table.index.isin(changed)
        table = table.assign(y=table.y.mask(known & (rng.random(len(table)) < 0.2)))
        return table if form == "whole" else table[~known | (table.index >= old_end - 2)]


JOBS = [
    (gmpp.forecast, [], {"horizon": 3}),
    (gmpp.forecast, ["a", "promo", "store"], {}),
    (gmpp.forecast, ["a", "kind"], {"features": "a,kind", "horizon": 2}),
    (gmpp.forecast, ["store"], {"lags": [1, 7], "season": 7}),
    (gmpp.forecast, ["a"], {"model": "paper", "loss": "log", "horizon": 2}),
    (gmpp.combine, ["a", "b", "store"], {"horizon": 2}),
    (gmpp.combine, ["a", "b"], {"quantile": 0.8, "debias": True}),
    (gmpp.combine, ["a", "b"], {"model": "paper", "bounds": (-50, 99)}),
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3 * len(JOBS)))
def test_random_histories(tmp_path, monkeypatch, seed):
    rng, (job, columns, options) = np.random.default_rng(seed), JOBS[seed % len(JOBS)]
    names = "AB" if seed // len(JOBS) % 3 == 1 else "A"
    options = options | ({"id": "id"} if len(names) > 1 else {})
    columns = ["id"] * (len(names) > 1) + ["time", "y", *columns]
    # So that series this short have two checkpoints, and move them.
    monkeypatch.setattr(checkpoints, "_LEAST_STRIDE", 4)
    monkeypatch.setattr(checkpoints, "_OPEN_ROWS", 3)
    monkeypatch.setattr(forecasting, "_WORTH_SAVING", 0)

    step = rng.choice(["D", "B", "W", "12h"])
    shops = {name: Shop(rng, rng.choice([3, 35, 45]), step) for name in names}
    files = {name: shop.as_it_stands() for name, shop in shops.items()}

    def run(tables, **more):
        table = pd.concat([table.assign(id=name) for name, table in tables.items()])
        return job(table[columns], "y", allow_gaps=True, **options, **more).table

    for _ in range(9):
        resumed = run(files, state=tmp_path / "s.gmpp")
        fresh = run({name: shop.as_it_stands() for name, shop in shops.items()})
        for name, file in files.items():
            ours, theirs = (t[t.id == name] if "id" in t else t for t in (resumed, fresh))
            last = shops[name].table.time[shops[name].end - 1]
            expected = theirs.time.isin(file.time) | (theirs.time > last)
            if file.time.max() < last and len(ours) == len(file):  # It changed no column in use.
                expected &= theirs.time <= last
            same(ours, theirs[expected])
        present = [name for name in names if rng.random() < 0.8] or ["A"]
        files = {name: shops[name].next_file() for name in present}


@pytest.mark.parametrize(
    ("before", "words"),
    [
        (DATA.replace({DATA.sales[20]: 5.0}), f"changed, at 2024-01-21 from 5 to {DATA.sales[20]}"),
        (DATA.assign(sales=DATA.sales.mask(DATA.index == 20)), "were blank, at 2024-01-21"),
        (DATA.drop([20, 148]), "2 row(s) that came late, the first at 2024-01-21"),
        (DATA.assign(price=DATA.price.mask(DATA.index < 30)), "30 row(s) whose features"),
    ],
)
def test_the_summary_says_what_changed(cli, before, words):
    cli(before[before.index < 150], f"{GO} {STATE}")
    outcome = cli(DATA, f"{GO} {STATE}")
    assert words in outcome.err and outcome.out == cli(DATA, GO).out
    assert "Took in" not in cli(DATA, f"{GO} {STATE}").err


def test_a_correction_alone_brings_the_future_anew(cli):
    command = f"{GO} --horizon 7"
    cli(PLAIN.replace({PLAIN.sales[158]: 5000.0}), f"{command} {STATE}")
    fresh = cli(PLAIN, command).table
    same(cli(PLAIN[158:159], f"{command} {STATE}").table, fresh[158:].drop(159))


@pytest.mark.parametrize("days", [40, 160])
def test_a_provisional_day_costs_the_same_however_long_the_history(tmp_path, monkeypatch, days):
    hours = pd.date_range("2024", periods=24 * (days + 12), freq="h")
    y = pd.Series(np.random.default_rng(0).normal(50, 1, len(hours)), hours, name="y")
    played, play = [], Seasonal.play
    monkeypatch.setattr(Seasonal, "play", lambda s, a, b: played.append(b - a) or play(s, a, b))
    for day in range(days, days + 13):
        played.clear()
        rows = y[24 * (day - 2) * (day > days) : 24 * day].copy()
        rows.iloc[-24:] *= 0.4
        resumed = gmpp.forecast(rows, "y", state=tmp_path / "s").table
        assert day == days or sum(played) <= 256 + 24
    same(resumed, gmpp.forecast(pd.concat([y[:-24], rows[-24:]]), "y").table[-49:])


def test_without_times_the_last_row_can_be_corrected(cli):
    data = PLAIN[["sales"]]
    cli(data[:100].replace({data.sales[99]: 3.0}), f"{GO} {STATE}")
    assert cli(data[1:101], f"{GO} {STATE}").refused("same rows")
    assert cli(data[:101], f"{GO} {STATE}").out == cli(data[:101], GO).out


def test_planned_rows_hide_no_gap(cli):
    cli(DATA.assign(sales=DATA.sales.mask(DATA.index >= 100))[:114], f"{GO} {STATE}")
    assert cli(DATA[112:120], f"{GO} {STATE}").refused("gap", "2024-04-09", "--allow-gaps")
    assert cli(DATA[114:120].assign(sales=np.nan), f"{GO} {STATE}").status == 0
    outcome = cli(DATA[100:120].assign(price=np.nan), f"{GO} {STATE}")
    same(outcome.table, cli(DATA, GO).table[100:120])


@pytest.mark.parametrize(
    ("command", "early", "late"),
    [
        (GO, {"store": 7}, {"store": 7}),
        (GO, {"price": np.nan}, {"price": DATA.price}),
        (GO, {"price": 10.0}, {"price": DATA.price.mask(DATA.index < 2, 10.0)}),
        (GO, {}, {"price": DATA.price}),
        (GO, {"remark": np.nan}, {"remark": "as usual"}),
        (GO, {"sale": np.nan}, {"sale": np.where(DATA.index % 9 == 4, "x", "")}),
        ("combine in.csv --target sales", {"b": 1100}, {"a": 9 * DATA.price + 1e3, "b": 1100}),
        ("combine in.csv --target sales", {"b": 1100, "c": np.nan}, {"b": 1100, "c": "text"}),
    ],
)
def test_a_first_file_of_two_rows_fixes_no_columns(cli, command, early, late):
    assert cli(PLAIN.assign(**early)[:2], f"{command} {STATE}").status == 0
    data = PLAIN.assign(**late)[:50]
    assert cli(data, f"{command} {STATE}").out == cli(data, command).out


def test_a_time_column_that_two_rows_do_not_show_is_found_later(cli):
    data = PLAIN[:20].assign(date=20240101 + np.arange(20)).rename(columns={"date": "x"})
    assert "row by row" in cli(data[:2], f"{GO} {STATE}").err
    outcome = cli(data, f"{GO} {STATE}")
    assert "by 'x'" in outcome.err and outcome.out == cli(data, GO).out


@pytest.mark.parametrize(
    "remarks", [["closed", "", "", ""], ["closed", "404", "a", "b"], ["", "404", "a", "b"]]
)
def test_a_column_of_remarks_is_no_expert_whatever_one_day_has(cli, remarks):
    command, data = "combine in.csv --target sales", PLAIN.assign(a=1100, b=1150, remark="")
    data.loc[49:52, "remark"] = remarks
    for part in data[:50], data[50:51], data[51:53]:
        outcome = cli(part, f"{command} {STATE}")
    assert "Experts: a, b." in outcome.err
    same(outcome.table, cli(data[:53], command).table[51:])


def test_a_new_category_changes_no_earlier_forecast(cli):
    kinds = np.where(DATA.index % 3, "sun", "rain").astype(object)
    kinds[120::4] = "snow"
    data, command = DATA.assign(kind=kinds), f"{GO} --features price,kind"
    data.loc[120::4, "sales"] += 200
    whole = cli(data, command).table
    same(whole[:120], cli(data[:120], command).table)
    assert (whole.forecast - whole.sales)[148::4].abs().max() < 50


def test_too_many_categories_in_a_later_file_are_refused(cli):
    data, command = DATA.assign(c=DATA.date.mask(DATA.index < 50, "a")), f"{GO} --features c"
    cli(data[:70], f"{command} {STATE}")
    assert cli(data[70:80], f"{command} {STATE}").refused("'c'", "31 different texts", "24")


def test_a_future_without_features_comes_from_the_targets_own_past(cli):
    outcome = cli(DATA, f"{GO} --horizon 4")
    assert "from the target's own past" in outcome.err
    same(outcome.table[160:], cli(PLAIN, f"{GO} --horizon 4").table[160:])
    planned = DATA.assign(sales=DATA.sales.mask(DATA.index >= 158))
    same(outcome.table[:158], cli(planned, f"{GO} --horizon 4").table[:158])
    assert "own past" not in cli(planned, f"{GO} --horizon 4").err + cli(DATA, GO).err
    blank = planned.assign(price=DATA.price.mask(DATA.index >= 158))
    assert_array_equal(
        cli(blank, f"{GO} --horizon 4").table.forecast[158:],
        cli(PLAIN[:158], f"{GO} --horizon 4").table.forecast[158:],
    )


def released(name):
    """The command of a released state, and 60 rows of which the state has had 40."""
    version, kind = name.split("-job-")
    job = json.loads((SAVED / f"{version}-jobs.json").read_text())[kind]
    Path("s.gmpp").write_bytes((SAVED / f"{name}.gmpp").read_bytes())
    data = sales(60 if version == "v1" else 45).assign(other=1100.0)
    data = data.assign(year=1960 + data.index)[job["columns"]]
    return f"{job['command']} in.csv --target sales", data


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("v1-job-paper", "--model paper --features price --lags 2,3,4,7,12,24 --horizon 2"),
        ("v1-job-combine", "--horizon 2"),
        ("v1-job-fixed", "--model paper --bounds 0,1500"),
        ("v2-job-series", "--horizon 2"),
        ("v2-job-features", ""),
        ("v2-job-quantile", "--features other,price --quantile 0.8 --debias"),
    ],
)
def test_a_released_state_learns_anew_from_a_corrected_table(cli, name, options):
    command, data = released(name)
    data.loc[10, "sales"] += 50
    outcome = cli(data, f"{command} {options} {STATE}")
    assert "1 outcome(s) that have changed" in outcome.err
    same(outcome.table, cli(data, f"{command} {options}").table)


def test_a_released_state_that_lacks_old_features_stores_a_change_until_it_has_them(cli):
    command, data = released("v2-job-quantile")
    unchanged = cli(data[38:], f"{command} {STATE}").table
    released("v2-job-quantile")
    data.loc[38, "sales"] += 50
    outcome = cli(data[38:], f"{command} {STATE}")
    assert "Give the whole table once" in outcome.err
    assert_allclose(outcome.table.forecast, unchanged.forecast)

    fresh = cli(data, f"{command} --features other,price --quantile 0.8 --debias")
    assert cli(data.assign(sales=np.nan), f"{command} {STATE}").out == fresh.out
