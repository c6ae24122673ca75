"""What a table holds comes through: long ids, odd types, zeros as dashes, and names like totals."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import gmpp
from gmpp.io import read_table

DAYS = pd.date_range("2024-01-01", periods=60).strftime("%Y-%m-%d")


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "table"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def parquet(table):
    pl.DataFrame(table).write_parquet(file := io.BytesIO())
    return file.getvalue()


HOLDERS = {
    "polars": pl.DataFrame,
    "Arrow": lambda table: table,
    "Parquet": parquet,
    "CSV": lambda table: pl.DataFrame(table).write_csv(),
    "objects": lambda table: pd.DataFrame(table.to_pydict(), dtype=object).fillna(np.nan),
    "nullable": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "dictionary": lambda table: table.set_column(0, "id", table["id"].dictionary_encode()),
}


@pytest.mark.filterwarnings("ignore:1 series failed")
@pytest.mark.parametrize(("first", "kind"), [(2**60 + 1, pa.int64()), (2**63 + 1, pa.uint64())])
@pytest.mark.parametrize("holder", HOLDERS)
def test_long_ids_stay_apart_beside_a_blank_one(saved, holder, first, kind):
    ids = pa.array([first] * 5 + [first + 1] * 5 + [None], kind)
    source = HOLDERS[holder](pa.table({"id": ids, "y": [10] * 5 + [20] * 6}))
    source = saved(source) if isinstance(source, bytes | str) else source
    future = gmpp.forecast(source, "y", id="id").table.query("y.isna()")
    assert dict(zip(map(int, future.id), future.forecast, strict=True)) == pytest.approx(
        {first: 10, first + 1: 20}
    )


@pytest.mark.filterwarnings("ignore:1 series failed")
def test_long_ids_stay_apart_in_polars_without_pyarrow(monkeypatch):
    def without_pyarrow(self, **options):
        raise ModuleNotFoundError("pyarrow")

    monkeypatch.setattr(pl.DataFrame, "to_pandas", without_pyarrow)
    frame = pl.DataFrame({"id": [2**60 + 1, 2**60 + 2, None] * 3, "y": 1})
    assert set(gmpp.forecast(frame, "y", id="id").table.id) == {2**60 + 1, 2**60 + 2}


def test_long_ids_are_read_as_text_and_floats_are_noted(saved):
    frame = read_table(saved(f"id,y\n{2**60 + 1},1e30\n{2**60 + 2},{2**60}\n"))
    assert frame.id.tolist() == [str(2**60 + 1), str(2**60 + 2)] and frame.y.dtype == float
    floats = pd.DataFrame({"id": 2.0**60, "y": [1, 2, 3]})
    assert "may have merged" in gmpp.forecast(floats, "y", id="id").summary


@pytest.mark.parametrize(
    "values",
    [
        np.arange(12, dtype=np.float16),
        pd.array(np.arange(12, dtype=np.float16), pd.ArrowDtype(pa.float16())),
        pd.Series(pd.to_timedelta(range(12), "s")).convert_dtypes(dtype_backend="pyarrow"),
        pd.arrays.SparseArray(np.arange(12.0)),
        [Decimal(n) for n in range(12)],
    ],
    ids=["half", "Arrow's half", "Arrow's duration", "sparse", "decimal"],
)
def test_a_column_of_a_rare_type_is_its_numbers(values):
    found = gmpp.forecast(pd.DataFrame({"y": values}), "y").table
    assert_array_equal(found.y[:12], range(12))


def sales(*cells):
    return pd.DataFrame({"day": DAYS, "y": np.resize(cells, len(DAYS))})


@pytest.mark.parametrize("dash", ["-", " -   ", "–", "—", "--"])
def test_outcomes_that_are_mostly_dashes_stop_until_they_are_explained(cli, dash):
    go = "forecast in.csv --target y"
    outcome = cli(sales(dash, dash, "10"), go)
    assert outcome.refused("40 dashes", "--missing dash=0 if they are zeros", "--missing dash if")
    assert cli(None, f"{go} --missing dash").table.y[:60].isna().sum() == 40
    assert cli(None, f"{go} --missing=-").table.y[:60].isna().sum() == 40
    assert cli(None, f"{go} --missing dash=0").out == cli(sales("0", "0", "10"), go).out


def test_fewer_dashes_get_a_note_that_keeps_the_users_other_marks(cli):
    go = "forecast in.csv --target y --missing=-99"
    assert "If '-' means 0, give --missing=-99,dash=0." in cli(sales("-", "9", "10"), go).err
    assert "give --missing=-99,nil=0." in cli(sales("nil", "9", "10"), go).err
    assert "means 0" not in cli(sales("-", "-", "-", "0", "10"), go).err
    assert cli(sales("9", "10", *"-" * 58), go).status == 0  # They are the future.


def test_a_state_remembers_that_dashes_are_zeros(cli):
    go, table = "forecast in.csv --target y --state s.gmpp", sales("10", "-", "-")
    cli(table[:59], f"{go} --missing dash=0")
    assert cli(table[59:], go).table.y[0] == 0


@pytest.mark.parametrize("zero", ["$-", " $ -   ", "-   €", "£–", "R$ -"])
def test_a_dash_beside_a_currency_sign_is_zero(saved, zero):
    assert read_table(saved(f"t,y\n1,{zero}\n2,{zero}\n3,$5\n")).y.tolist() == [0, 0, 5]


def test_any_mark_can_stand_for_a_number(saved):
    path = saved("a,b,c\ntrace,-,x\n<0.1,-,-\n2,-,y\n-1,-,z\n")
    frame = read_table(path, missing=["trace=0", "<0.1=0.05", "-1.0=0", "-=0"])
    assert frame.a.tolist() == [0, 0.05, 2, 0] and frame.b.tolist() == [0] * 4
    assert frame.c.tolist() == ["x", "", "y", "z"]


PRODUCTS = "product,rank,y\nOats,1,10\nRice,2,30\nCorn,3,20\nRye,4,60\n"


@pytest.mark.parametrize(
    "rows",
    [
        "All Bran,5,15\nMax Crisp,6,60",
        "Mean Beans,5,30\nTotal Raisin,6,70\nNew Year Mix,7,10",
        "Total,5,15\nMax,6,40",
    ],
)
def test_a_name_like_a_totals_is_kept(saved, rows):
    frame = read_table(saved(PRODUCTS + rows))
    assert len(frame) == 4 + len(rows.splitlines()) and not frame.attrs["notes"]


@pytest.mark.parametrize(
    "rows",
    [
        "Total,,120",
        "All products,,121",
        "Grand total:,,135",
        "Total sales,,120\nAverage,2.5,30\nMax,4,60",
        ",Total,7",
    ],
)
def test_a_total_in_a_table_with_no_time_is_passed_over(saved, rows):
    frame = read_table(saved(PRODUCTS + rows))
    assert frame.y.tolist() == [10, 30, 20, 60] and "of totals" in frame.attrs["notes"][0]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_cell_of_several_lines_is_no_line_passed_over(saved, end):
    text = f'"shop{end}name",y\n' + f'"a{end}b",1\n' * 3
    assert not read_table(saved(text)).attrs["notes"]
    assert "over 1 line(s)" in read_table(saved(text + "\nc,2\n")).attrs["notes"][0]
