"""Run chapter 11 from an installed gmpp, on a small table that is named by a relative path."""

import csv
import math
import subprocess
from pathlib import Path

ROWS = 300

years = range(1700, 1700 + ROWS)
prices = [math.sin(t * t) for t in range(ROWS)]
slopes = [5 if t // 75 % 2 else -5 for t in range(ROWS)]  # Two laws take turns.
sales = [20 + slopes[t] * prices[t] + math.cos(t**3) / 3 for t in range(ROWS)]
lines = [f"{year},{price},{sold}" for year, price, sold in zip(years, prices, sales, strict=True)]
Path("tables").mkdir()
Path("tables/shop.csv").write_text("\n".join(["year,price,sales", *reversed(lines)]))

command = "gmpp reproduce 11 -p data tables/shop.csv -p target sales --out own"
subprocess.run(command.split(), check=True)


def rows_of(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(Path("own", name).read_text().splitlines()))


rmse = {row["method"]: float(row["RMSE"]) for row in rows_of("own_errors.csv")}
assert max(rmse["GMPP, learning experts"], rmse["GMPP, standard rivals"]) < 2, rmse
assert 2 < rmse["last value"] < 10, rmse
forecasts = rows_of("own_forecasts.csv")
assert [int(row["year"]) for row in forecasts] == list(years)
assert all(float(row["lower"]) < float(row["upper"]) for row in forecasts[10:])
assert Path("own/own_regret.png").exists()
