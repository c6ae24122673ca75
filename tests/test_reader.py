import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from gmpp.io import limits, read_table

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
    "xlsx": workbook([["Sales"], [], *SHEET]),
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
        (["2024/1/5", "2024/1/6"], "2024-01-05"),
        (["5-Jan-24", "6-Jan-24"], "2024-01-05"),
        (["Fri, January 5, 2024", "Sat, January 6, 2024"], "2024-01-05"),
        (["Jan-24", "Feb-24"], "2024-01-01"),
        (["03/2024", "04/2024"], "2024-03-01"),
        (["2024Q2", "2024Q3"], "2024-04-01"),
        (["2024-W02", "2024-W03"], "2024-01-08"),
        (["2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"], "2024-03-31 00:00"),
    ],
)
def test_spellings_of_dates(read, cells, first):
    assert read("\n".join(["when\ty", *(f"{cell}\t1" for cell in cells)])).when[0] == pd.Timestamp(
        first
    )


def test_what_is_ambiguous_names_the_option_that_settles_it(read):
    dates = "d,y\n01/02/2024,1\n01/03/2024,2\n"
    with pytest.raises(ValueError, match=r"line 2.*--date-order dmy or --date-order mdy"):
        read(dates)
    assert [read(dates, date_order=order).d[0].month for order in ("dmy", "mdy")] == [2, 1]
    for numbers in ('a,y\n1,"1,234"\n2,987\n', "y\n1,234\n987\n", "a;y\n1;1,234\n"):
        with pytest.raises(ValueError, match=r"line 2.*'1,234'.*--decimal"):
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
        (b"PK\x03\x04junk", "not a readable xlsx"),
        (workbook([["y"], [1], [2], ["=1+1"]]), "line 4.*'=1\\+1'"),
        ("a,b\n1," + "x" * 20_000 + "\n", "line 2 has a cell of over"),
        ("a,b\n1," + "x" * 200_000 + "\n", "line 2 .* cell of over"),
        ("a," * 3000 + "\n" + "1," * 3000, "over 2,000 columns"),
    ],
    ids=range(16),
)
def test_faults_are_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_a_workbook_that_unpacks_too_far(read, monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 2**20)
    buffer = io.BytesIO(workbook(SHEET))
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**21))
    with pytest.raises(ValueError, match="unpacks to 2 MiB"):
        read(buffer.getvalue())
