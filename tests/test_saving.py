import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import BOUNDS, MODELS, rows
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge

import gmpp
from gmpp.base.saved_format import read_archive, write_archive

X, y = rows()
SAVED = Path(__file__).parent / "saved"
MIGRATED = 0.02 * y.std()  # How far the next forecasts of a released AutoGMPP may move.


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.gmpp"


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        parts = {part: archive.read(part) for part in archive.namelist()}
    parts[name] = change(parts[name])
    with zipfile.ZipFile(path, "w") as archive:
        for part, content in parts.items():
            archive.writestr(part, content)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("stop", "delay"), [(0, 0), (5, 0), (60, 0), (60, 3)])
def test_a_loaded_model_continues_exactly(path, name, stop, delay):
    model, frame = MODELS[name](), pd.DataFrame(X, columns=["a", "é", 3])
    model.run(frame[:stop], y[:stop], delay=delay)
    model.save(path)
    loaded = gmpp.load(path)
    assert repr(loaded) == repr(model)
    ours, theirs = (m.run(frame[stop:], y[stop:], delay=delay).to_frame() for m in (model, loaded))
    pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


@pytest.mark.parametrize("name", json.loads((SAVED / "v1-forecasts.json").read_text()))
def test_files_of_version_1_still_open(name):
    """Each was saved after rows(60), and must never be made again."""
    model = gmpp.load(SAVED / f"v1-{name}.gmpp")
    expected = json.loads((SAVED / "v1-forecasts.json").read_text())[name]
    assert model.steps == 60
    room = MIGRATED if name == "AutoGMPP" else 1e-8
    assert_allclose(model.run(X[60:65], y[60:65]).predictions, expected, atol=room)


def pinned(version):
    forecasts = json.loads((SAVED / f"v{version}-forecasts.json").read_text())
    return [(f"v{version}-{name}", forecast) for name, forecast in forecasts.items()]


@pytest.mark.parametrize(("name", "expected"), pinned(2) + pinned(3) + pinned(4) + pinned(5))
def test_files_of_later_versions_still_open(name, expected):
    """Each was saved after rows(60), and must never be made again. The next forecast is pinned."""
    model = gmpp.load(SAVED / f"{name}.gmpp")
    found = model.forecast(1)[0] if "AutoSeries" in name else model.predict_one(X[60])
    room = MIGRATED if name in ("v2-AutoGMPP", "v3-AutoGMPP") else None
    assert model.steps == 60 and found == pytest.approx(expected, abs=room)


def test_the_steady_experts_of_version_3_keep_their_fits():
    experts = gmpp.load(SAVED / "v3-AutoSeries.gmpp").experts().query("steady")
    assert_allclose(experts.forecast, [-0.757598, -0.241887, -0.615051], atol=1e-6)


def test_a_delayed_run_of_version_2_goes_on():
    """It was saved after rows(60), when GMPP's rows had no columns for the leaders."""
    rest = gmpp.load(SAVED / "v2-GMPP-delayed.gmpp").run(X[60:], y[60:], delay=3)
    whole = MODELS["GMPP"]().run(X, y, delay=3)
    assert_allclose(rest.predictions, whole.predictions[60:], atol=1e-9)
    assert_array_equal(rest.leaders, whole.leaders[60:])


def test_a_pickle_of_version_1_still_opens():
    """That release could not save a model with its own kind of expert, and said to pickle it."""
    model, expected = pickle.loads((SAVED / "v1-GMPP-own.pickle").read_bytes())
    assert_allclose(model.run(X[60:], y[60:]).predictions, expected, atol=1e-9)


@pytest.mark.parametrize("file", sorted(SAVED.glob("v[245]-*.pickle")), ids=lambda file: file.stem)
def test_pickles_of_later_versions_still_open(file):
    """Each holds a model after 60 rows, and the forecasts with which that release went on."""
    model, expected = pickle.loads(file.read_bytes())
    run = model.run(X[60:], y[60:], delay=3 if "delayed" in file.stem else 0)
    assert model.steps == 100
    assert_allclose(run.predictions, expected, atol=1e-9)


def test_a_users_function_is_passed_again(path):
    def alpha(t):
        return 0.1 / t

    model = gmpp.GMPP(BOUNDS, alpha=alpha)
    model.run(X, y)
    model.save(path)
    with pytest.raises(TypeError, match=r"gmpp.load\(path, alpha="):
        gmpp.load(path)
    assert_array_equal(gmpp.load(path, alpha=alpha).run(X, y).mixloss, model.run(X, y).mixloss)


def test_a_refused_save_leaves_the_old_file(path):
    path.write_text("old")
    with pytest.raises(ValueError, match="own kind of expert"):
        gmpp.GMPP(BOUNDS, expert=Ridge()).save(path)
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


def header_with(**fields):
    return lambda text: json.dumps(json.loads(text) | fields)


def as_npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=True)
    return lambda _: buffer.getvalue()


@pytest.mark.parametrize(
    ("part", "change", "message"),
    [
        ("header.json", lambda text: text.replace(b'"version": 1', b'"version": 9'), "upgrade"),
        ("header.json", header_with(version="1"), "damaged"),
        ("header.json", header_with(version=1.5), "damaged"),
        ("header.json", header_with(columns=None), "damaged"),
        ("header.json", lambda text: text.replace(b'"GMPP"', b'"Other"'), "damaged"),
        ("state.pool.weights.npy", as_npy(np.zeros(3)), "wrong shape"),
        ("state.pool.weights.npy", as_npy(np.array([print], object)), "damaged"),
    ],
)
def test_foreign_content_is_refused(path, part, change, message):
    path.write_bytes((SAVED / "v1-GMPP.gmpp").read_bytes())
    rewrite(path, part, change)
    with pytest.raises(ValueError, match=message):
        gmpp.load(path)


def test_a_header_cannot_drop_the_rows_that_are_still_due(path):
    model = gmpp.GMPP(BOUNDS)
    model.run(X, y, delay=3)
    model.save(path)
    rewrite(path, "header.json", header_with(delayed=False))
    with pytest.raises(ValueError, match=r"damaged.*'delayed'"):
        gmpp.load(path)


def test_arrays_are_read_as_numpy_wrote_them(path):
    table = np.arange(600.0).reshape(20, 30)
    arrays = {"rows": table, "columns": table.T, "one": np.array(7), "none": table[:0]}
    write_archive(path, {}, arrays | {"big-endian": table.astype(">f8")})
    with np.load(path) as expected:
        for name, array in read_archive(path)[1].items():
            assert_array_equal(array, expected[name], strict=True)
            assert array.flags.writeable


def test_a_file_cut_short_anywhere_is_refused(path):
    whole = (SAVED / "v1-AA.gmpp").read_bytes()
    for size in range(0, len(whole), 37):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match="cut short"):
            gmpp.load(path)
