import bz2
import csv
import gzip
import io
import lzma
import random
import re
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import gmpp
from gmpp.applied.tables import limits
from gmpp.applied.tables.frames import frame_table
from gmpp.applied.tables.table import Dialect
from gmpp.io import read_table

CLEAN = "date,café,sales\n2024-01-12,1.5,1200.5\n2024-01-13,,-3\n2024-01-14,0.25,1000000\n"
FRAME = pd.DataFrame(
    {
        "date": pd.to_datetime(["2024-01-12", "2024-01-13", "2024-01-14"]).as_unit("us"),
        "café": [1.5, np.nan, 0.25],
        "sales": [1200.5, -3, 1e6],
    }
)
GERMAN = "date;café;sales\n12.01.2024;1,5;1.200,5\n13.01.2024;n/a;-3\n14.01.2024;0,25;1.000.000\n"


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, **options)

    return run


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


SHEET = [list(FRAME), *FRAME.astype(object).where(FRAME.notna(), None).to_numpy().tolist()]
FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "tabs and CRLF": CLEAN.replace(",", "\t").replace("\n", "\r\n"),
    "German": GERMAN,
    "sep line": "sep=;\n" + GERMAN,
    "French": GERMAN.replace("1.200", "1\u202f200").replace("1.000.000", "1 000 000"),
    "thousands": CLEAN.replace("1200.5", '"$1,200.50"').replace("1000000", '"1,000,000"'),
    "accounting": CLEAN.replace("-3", "(3)").replace("0.25", "25%"),
    "title": "Sales, by day\n\n" + CLEAN.replace("\n", "\n,,\n\n", 2),
    "spaces": CLEAN.replace(",", " , "),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "units and footer": CLEAN.replace("sales\n", "sales\n,kg,EUR\n")
    + "___\nSource: a, b, c, d\nRows,3\n",
    "total": CLEAN + "Total,1.75,1001197.5\n",
    "unlabelled total": CLEAN + ",1.75,1001197.5\n",
    "unlabelled total on top": CLEAN.replace("\n", "\n,1.75,1001197.5\n", 1),
    "subtotal and heading": CLEAN.replace(
        "2024-01-14", "Week 2 total,1.5,1197.5\nWeek 3\n2024-01-14"
    ),
    "month's total": CLEAN + "Jan 2024,1.75,1001197.5\n",
    "repeated header": CLEAN.replace("2024-01-14", "date,café,sales\n2024-01-14"),
    "footnotes": CLEAN.replace("1200.5", "1200.5*")
    .replace("-3", "-3 (p)")
    .replace("0.25", "0.25¹"),
    **{mark: CLEAN.replace(",,", f",{mark},") for mark in ("...", "***", "#DIV/0!", ":", "[x]")},
    "comments": "# sales, by day\n" * 150 + CLEAN.replace("2024-01-14", "# checked\n2024-01-14"),
    "header as a comment": "# Shop 1\n# " + CLEAN.replace(",,", ",NA,").replace(",", " "),
    "aligned": FRAME.to_string(index=False, na_rep=""),
    "ruled": "date | café | sales\n-----+-----+-----\n"
    + CLEAN[16:].replace(",", " | ")
    + "(3 rows)",
    "padded header": CLEAN.replace("sales", "sales" + "," * 16_381),
    "xlsx": workbook([["Sales"], [], *SHEET]),
    "gzip": gzip.compress(GERMAN.encode("cp1252")),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped({"a/": "", "a/t.csv": CLEAN, "__MACOSX/a/._t.csv": "?", "README.txt": "Hello"}),
    "zipped xlsx": zipped({"t.xlsx": workbook(SHEET)}),
    "Parquet": FRAME.to_parquet(),
    "Parquet with an index": FRAME.set_index("date").to_parquet(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("columns", [None, ["DATE", "Café", "sales"]])
def test_every_form_reads_as_the_clean_file(read, form, columns):
    pd.testing.assert_frame_equal(read(FORMS[form], columns=columns), FRAME, check_exact=True)


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["01/13/2024", "01/14/2024"], "2024-01-13"),
        (["12/1/24", "13/1/24"], "2024-01-12"),
        (["01.02.2024", "02.02.2024"], "2024-02-01"),
        (["1/13/2024 1:30 PM", "1/13/2024 2:30 PM"], "2024-01-13 13:30"),
        (["12.01.24", "13.01.24", "14.01.24"], "2024-01-12"),
        (["Thurs 4 Jan 2024 13h", "Thurs 4 Jan 2024 14h"], "2024-01-04 13:00"),
        (["2024/1/5", "2024/1/6"], "2024-01-05"),
        (["5-Jan-24", "6-Jan-24"], "2024-01-05"),
        (["Fri, January 5, 2024", "Sat, January 6, 2024"], "2024-01-05"),
        (["Jan-24", "Feb-24"], "2024-01-01"),
        (["03/2024", "04/2024"], "2024-03-01"),
        (["2024Q2", "2024Q3"], "2024-04-01"),
        (["2024-W02", "2024-W03"], "2024-01-08"),
        (["Mär 2024", "Apr 2024"], "2024-03-01"),
        (["1 de agosto de 2024", "2 de agosto de 2024"], "2024-08-01"),
        (["2024-01-05 10:00 UTC+02:00", "2024-01-05 11:00 UTC+02:00"], "2024-01-05 08:00"),
        (["2024-01-05 10:00 GMT-1", "2024-01-05 11:00 GMT-1"], "2024-01-05 11:00"),
        (["2024-10-27 02:00 CEST", "2024-10-27 02:00 CET"], "2024-10-27 00:00"),
        (["2024-01-05 10:00", "2024-01-05 13:00+02:00"], "2024-01-05 10:00"),
        (["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"], "2024-03-31 00:00"),
    ],
)
def test_spellings_of_dates(read, cells, first):
    assert read("\n".join(["when\ty", *(f"{cell}\t1" for cell in cells)])).when[0] == pd.Timestamp(
        first
    )


def test_what_is_ambiguous_names_the_option_that_settles_it(read):
    dates = "d,y\n01/02/2024,1\n01/03/2024,2\n"
    with pytest.raises(ValueError, match=r'line 2.*date_order="dmy" or date_order="mdy"'):
        read(dates)
    assert [read(dates, date_order=order).d[0].month for order in ("dmy", "mdy")] == [2, 1]
    for numbers in ('a,y\n1,"1,234"\n2,987\n', "y\n1,234\n987\n", "a;y\n1;1,234\n"):
        with pytest.raises(ValueError, match=r"line 2.*'1,234'.*decimal="):
            read(numbers)
        assert [read(numbers, decimal=mark).y[0] for mark in ".,"] == [1234, 1.234]
    assert read("a;y\n0,5;1.234\n").y[0] == 1234  # The other column tells.
    assert read(workbook([["y"], [1.234], [5]])).y[0] == 1.234


def test_one_column_with_decimal_commas(read):
    assert_array_equal(read("y\n1,5\n2,25\n3\n").y, [1.5, 2.25, 3])


def test_a_code_page_is_told_by_the_wanted_name(read):
    assert read("день;цена\n1;2\n".encode("cp1251"), columns=["Цена"])["цена"][0] == 2


def test_the_sheet_with_the_wanted_column(read):
    book = workbook([["notes"], ["none"]], SHEET)
    assert read(book, columns=["sales"]).sales[0] == 1200.5
    assert list(read(book, sheet="sheet")) == ["notes"]


@pytest.mark.parametrize("codes", [["2024-01", "2024-02", "2024-03"], [2022, 2023, 2024]])
def test_a_list_of_codes_is_not_the_sheet_to_read(read, codes):
    listed = [["Dimension", "Label"], ["Item", "sales"], *(["Time", code] for code in codes)]
    book = workbook([["Our shop"]], listed, SHEET)
    assert read(book, columns=["sales"]).sales[0] == 1200.5
    with pytest.raises(ValueError, match="in the sheet 'Sheet', the file has a header but no rows"):
        read(book, sheet="sheet")


def test_a_footer_may_be_longer_than_the_table(read):
    frame = read(CLEAN + "These figures are provisional, and may change\n" * 150, columns=[*FRAME])
    pd.testing.assert_frame_equal(frame, FRAME)
    assert "150 line(s) below the table" in frame.attrs["notes"][0]


def test_an_error_in_a_workbook_names_its_sheet(cli, tmp_path):
    (tmp_path / "b.xlsx").write_bytes(workbook([["Our shop"]], [*SHEET, SHEET[-1]]))
    assert cli(None, "forecast b.xlsx --target sale").refused("'Sheet1'", "did you mean 'sales'")
    assert cli(None, "forecast b.xlsx --target sales").refused("'Sheet1'", "line 5", "repeats")


@pytest.mark.parametrize("columns", [None, ["sales"]])
@pytest.mark.parametrize(("line", "most"), [("A long title\n", 99), ("# On our sales\n", 999)])
def test_a_header_too_far_down_is_refused_by_its_limit(read, columns, line, most):
    with pytest.raises(ValueError, match="within the first 100 lines, or 1,000 with comments"):
        read(line * (most + 2) + CLEAN, columns=columns)
    assert read(line * (most - 9) + CLEAN, columns=["sales"]).sales[0] == 1200.5


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"t.csv": data})]
)
def test_a_small_file_may_not_unpack_to_a_large_one(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "SMALL_BYTES", 2**20)
    with pytest.raises(ValueError, match="unpacks to over 1 MiB"):
        read(pack(b"y\n" + b"1\n" * 2**20))
    with pytest.raises(ValueError, match="not a readable"):
        read(pack(CLEAN.encode())[:-20])


@pytest.mark.parametrize("values", [np.zeros(2**18), ["long" * 100] * 10_000], ids=["many", "long"])
def test_a_parquet_file_may_not_unpack_past_the_limit(read, monkeypatch, values):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    with pytest.raises(ValueError, match="unpacks to over 1 MiB"):
        read(pd.DataFrame({"y": values}).to_parquet())


def test_a_parquet_file_may_be_packed_at_any_ratio(read, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_BYTES", 2**20)
    sales = pl.DataFrame({"id": np.repeat(range(200), 1000), "store": 1, "y": 0})
    sales.write_parquet(file := io.BytesIO())
    assert 8 * 3 * len(sales) > max(limits.UNPACKED_RATIO * file.tell(), limits.SMALL_BYTES)
    assert read(file.getvalue()).shape == (200_000, 3)


def test_parquet_says_what_it_needs(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ValueError, match="pip install pyarrow"):
        read(FORMS["Parquet"])


def test_frames_of_polars_and_arrow_are_forecast_as_those_of_pandas(monkeypatch):
    days = pd.date_range("2024-03-20", periods=30, tz="Europe/Berlin", unit="us")
    frame = pd.DataFrame({"shop": "a", "day": days, "y": np.arange(30.0) % 7})
    expected, polars = gmpp.forecast(frame, "y", id="shop").table, pl.from_pandas(frame)

    def check(other):
        found = gmpp.forecast(other, "y", id="shop").table
        assert found.astype(str).equals(expected.astype(str))

    def without_pyarrow(self, **options):
        raise ModuleNotFoundError("pyarrow")

    for other in polars, polars.lazy(), pa.Table.from_pandas(frame):
        check(other)
    assert len(gmpp.forecast(polars["y"], "y").table) == 31
    monkeypatch.setattr(pl.DataFrame, "to_pandas", without_pyarrow)
    check(polars)
    with pytest.raises(TypeError, match="pandas, polars or Arrow, or a path, not list"):
        gmpp.forecast([1, 2], "y")


def test_no_id_splits_its_row_or_starts_a_formula(tmp_path):
    ids = ["x\r=7+8", "\t=1+2", "\r=5+6", " @a", "-3"]
    frame = pd.DataFrame({"id": np.repeat(ids, 3), "y": 1.0})
    gmpp.forecast(frame, "y", id="id", out=tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        written = [row[0] for row in csv.reader(file)][1:]
    assert written == np.repeat(["x\n=7+8", "'=1+2", "'=5+6", "'@a", "-3"], 4).tolist()


def test_a_state_that_has_an_id_with_no_quotes_goes_on(tmp_path, monkeypatch):
    frame = pd.DataFrame({"a": "Smith, J", "b": "z", "t": range(20), "y": np.arange(20.0) % 4})
    with monkeypatch.context() as patch:
        patch.setattr("gmpp.applied.tables.table._key", ", ".join)  # As in version 2.
        gmpp.forecast(frame[:19], "y", id="a,b", state=tmp_path / "s")
    resumed = gmpp.forecast(frame[19:], "y", state=tmp_path / "s").table
    assert_array_equal(resumed.forecast, gmpp.forecast(frame, "y", id="a,b").table.forecast[19:])


def test_ids_that_would_join_to_one_name_stay_apart():
    pairs = [("x, y", "z"), ("x", "y, z"), ('"x', 'y"'), ('"x, y"', "z")]
    frame = pd.DataFrame([(*pair, 10.0 * k) for k, pair in enumerate(pairs)] * 9, columns=[*"aby"])
    future = gmpp.forecast(frame, "y", id="a,b").table.groupby(["a", "b"], sort=False).last()
    assert future.forecast.round().to_dict() == dict(zip(pairs, [0, 10, 20, 30], strict=True))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no rows"),
        ("1,2\n3,4\n", "add a header"),
        ("a,b\n1,2\n3,x\n", "line 3, column 'b': 'x'"),
        ("a,b\n1,2\n3,inf\n", "line 3, column 'b'"),
        ("a,b\n1,2\n3,1_0\n", "line 3, column 'b'"),
        ("a;b\n1;2.5\n3;2,5\n", "line 3.*decimal mark"),
        ("a,b\n1,2\n1,2\n3,4,5\n", "line 4 has 3 cells"),
        ('a,b\n1,"x\n2,y\n3,z\n', "line 2 opens a quote"),
        ("a,a\n1,2\n", "2 columns are named"),
        ("d,y\n2024-01-30,1\n2024-02-30,2\n", "line 3.*not a date"),
        ("d,y\n2024-01-30,1\n2024-01-31,2\ntoday,3\n", "line 4.*'today' is not a date"),
        ("d,y\n2024-01-29,1\n2024-01-30,total\n2024-01-31,2\n", "line 3, column 'y'"),
        ("d,y\n2024-01-29,1\n2024-01-30,2\n2024-01-31,12 kg\nSource: us\n", "line 4, column 'y'"),
        ("y\n1\n2\nabc\n3\n", "line 4, column 'y'"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
        (workbook([["y"], [1], [2], ["=1+1"]]), "line 4.*'=1\\+1'"),
        ("a,b\n1," + "x" * 20_000 + "\n", "line 2 has a cell of over"),
        ("a,b\n1," + "x" * 200_000 + "\n", "line 2 .* cell of over"),
        ("a," * 3000 + "\n" + "1," * 3000, "over 2,000 columns"),
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "one table, and this has 'a.csv', 'b.csv'"),
        (zipped({"mimetype": "", "content.xml": ""}), "OpenDocument.*save it as xlsx"),
        (zipped({"a.csv": CLEAN}, zipfile.ZIP_BZIP2), "other than Deflate; unpack it"),
    ],
    ids=range(23),
)
def test_faults_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_short_lines_under_a_wide_header_cannot_fill_the_memory(read, monkeypatch):
    monkeypatch.setattr(limits, "BLANKS", 100_000)
    with pytest.raises(ValueError, match="nearly all cells"):
        read("a," * 1999 + "y\n" + "1\n" * 100, columns=["y"])


def test_a_workbook_that_unpacks_too_far(read, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    buffer = io.BytesIO(workbook(SHEET))
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**21))
    with pytest.raises(ValueError, match="unpacks to over 1 MiB"):
        read(buffer.getvalue())


def test_all_that_is_set_aside_is_noted(read):
    text = "Prices\n;;y\n;;2020=100\n2023;November;1.5\n;December;...\n"
    text += "2023;Total;9\n2024;January;2 p\nSource: us"
    frame = read(text, columns=["y"])
    assert_array_equal(frame.y, [1.5, np.nan, 2])
    notes = " ".join(frame.attrs["notes"])
    for words in (
        "1 line(s) above",
        "(line 3): '2020=100'",
        "(line 6)",
        "(line 8)",
        "'...'",
        "'2 p'",
    ):
        assert words in notes


def test_years_stacked_above_their_quarters_are_totals(read):
    quarters = "".join(f"{year} Q{q},{q}\n" for year in (2022, 2023) for q in range(1, 5))
    assert read(f"Title,y\nCode,ABMI\n2022,10\n2023,10\n{quarters}").y.tolist() == [1, 2, 3, 4] * 2


def test_rows_of_data_are_not_taken_for_totals(read):
    months = (
        "d,y\n2024-01-01,1\n2024-02-01,2\nMär 2024,3\n2024-04-01,4\n"  # As Excel converts them.
    )
    assert read(months).d.dt.month.tolist() == [1, 2, 3, 4]
    assert len(read("shop,d,y\na,2024-01-01,1\nb,2024-01-01,2\nTotal,2024-01-01,3\n")) == 3


def test_a_far_off_value_is_noted_and_can_be_named_as_missing(read):
    values = [330, 331.5, -99.99, 332, 329, 333, -99.99, 334]
    text = "y\n" + "\n".join(f"{value:.3f}0" for value in values)
    assert 'missing="-99.99"' in read(text).attrs["notes"][0]
    assert read(text + "\nnd\n7", missing=["-99.99", "nd"]).y.isna().sum() == 3
    assert not read(text.replace("-99.99", "0.00")).attrs["notes"]  # Days when a shop is closed.


def edited(book, part, old, new):
    source, buffer = zipfile.ZipFile(io.BytesIO(book)), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in source.namelist():
            content = source.read(name)
            if part in name:
                content, count = re.subn(old, new, content)
                assert count
            archive.writestr(name, content)
    return buffer.getvalue()


def test_formulas_count_only_where_they_were_calculated(read):
    book, empty = workbook([["y"], ["=1+1"], ["=1-1"]], [["z"], ["=2+2"]]), rb"<v ?/>|<v></v>"
    zeros = edited(book, "sheet1.xml", empty, b"<v>0</v>")  # As XlsxWriter leaves them.
    assert "open the workbook and save it" in read(zeros, columns=["y"]).attrs["notes"][-1]
    assert read(zeros, columns=["y"]).y.tolist() == ["=1+1", "=1-1"]
    saved = edited(zeros, "xl/workbook.xml", b'fullCalcOnLoad="1"', b"")
    assert read(saved, columns=["y"]).y.tolist() == [0, 0]
    given = edited(zeros, "sheet1.xml", rb"(1\+1</f><v>)0", rb"\g<1>2")
    assert read(given, columns=["y"]).y.tolist() == [2, 0]


def test_odd_workbooks(read):
    book = workbook([["net_x000D_\nsales"], [1], [2]])
    assert list(read(book)) == ["net sales"]
    styled = edited(book, "sheet1.xml", b"</row>", b'<c r="XFD1" s="0"/></row>')
    assert read(styled).shape == (2, 1)
    with pytest.raises(ValueError, match="row 2,000,000,000"):
        read(edited(book, "sheet1.xml", b'<row r="3"', b'<row r="2000000000"'))
    strict = b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
    with pytest.raises(ValueError, match="Strict Open XML"):
        read(edited(book, "xl/workbook.xml", *strict))


def test_a_frame_is_read_without_loss():
    floats = [0.1 + 0.2, 1.234, np.nan, 1e-300]
    frame = pd.DataFrame({"float": floats, "object": pd.Series(floats, dtype=object)})
    frame["count"] = pd.array([1, None, -99, 3], "Int64")
    frame["promo"] = pd.Categorical(["tv", "none", None, " tv"])
    frame[7] = pd.Categorical([10, 20, 10, 30])
    table = frame_table(frame[::-1], Dialect(missing=["-99"]))
    assert [table.kind(j) for j in range(5)] == ["number"] * 3 + ["text"] * 2
    for name in "float", "object":
        assert_array_equal(table.numbers(table.find(name)), floats[::-1])
    assert_array_equal(table.numbers(2), [3, np.nan, np.nan, 1])
    assert table.categories(3).tolist() == ["tv", "", "none", "tv"]
    assert table.take([1, 2]).categories(table.find(7)).tolist() == ["10", "20"]


def test_a_damaged_file_gives_a_table_or_one_line(read):
    rng, texts = random.Random(0), [form for form in FORMS.values() if isinstance(form, str)]
    pieces = [*',;"\n #-/.:09T*', "  ", "Total", "Q5", "mai", "+25:00", "9" * 30, "\u0663"]
    tables = 0
    for _ in range(300):
        text = rng.choice(texts)[-400:]
        for _ in range(3):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.randrange(3) :]
        try:
            tables += len(read(text)) > 0
        except ValueError as error:
            assert re.fullmatch(r"(line \d|the file|\d columns|there is no).*", str(error))
    assert tables > 50
