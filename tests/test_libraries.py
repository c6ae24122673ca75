"""Numba, Jupyter and river, as they really behave."""

import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import nbformat
import numpy as np
import pytest
from river import checks, preprocessing

import gmpp
from gmpp.applied.autogmpp.river import RiverRegressor
from gmpp.experiments.runner.execution import FOLDER, execute
from gmpp.experiments.runner.reproduce import parameters


def python(code, folder=None, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert done.returncode == 0, done.stderr
    return done


class Kernels:
    """A package with our compiler's set-up, whose kernel `f` uses a constant two imports away."""

    def __init__(self, folder):
        self.folder, self.package = folder, folder / "gmpp"
        shutil.copytree(Path(gmpp.__file__).parent / "base", self.package / "base")
        self.write("__init__.py", "")
        header = "from gmpp.base.compiling import inner, kernel\n"
        self.write("near/a.py", f"{header}from . import b\n@kernel\ndef f(): return b.g()")
        self.write("near/b.py", f"{header}from gmpp.far.c import (\nC)\n@inner\ndef g(): return C")
        self.write("near/other.py", f"{header}@kernel\ndef h(): return 0")

    def write(self, name, text):
        (self.package / name).parent.mkdir(exist_ok=True)
        (self.package / name).write_text(text)

    def run(self, constant=None, first="", quiet=""):
        """What `f` returns, and whether it was compiled."""
        if constant:
            self.write("far/c.py", f"C = {constant}")
        code = f"{first}\nfrom gmpp.near.a import f; print(f())"
        # The cache stays inside this package, wherever the caller keeps theirs.
        done = python(code, self.folder, GMPP_QUIET=quiet, NUMBA_CACHE_DIR="")
        return int(done.stdout), "Compiling" in done.stderr


@pytest.mark.slow
def test_the_cache_follows_upgrades_and_damage_and_says_when_it_compiles(tmp_path):
    kernels = Kernels(tmp_path)
    assert kernels.run(1) == (1, True)
    kernels.write("near/unrelated.py", "# No kernel can reach this file.")
    assert kernels.run() == (1, False)
    assert kernels.run(22, first="from gmpp.near.other import h; h()") == (22, True)
    indexes = list(kernels.package.glob("near/__pycache__/*.nbi"))
    assert len(indexes) == 2  # That of the old version is gone, and the neighbour's is not.
    for index in indexes:
        index.write_bytes(b"")
    assert [kernels.run(), kernels.run()] == [(22, True), (22, False)]
    assert kernels.run(333, quiet="1") == (333, False)


GENERIC = """
from gmpp.base.compiling import generic, kernel
@generic
def said(kind): ...
@kernel
def loop(kind): return said(kind)
"""
VERSION = """
from collections import namedtuple
from gmpp.base.compiling import version_of
from .generic import said
Kind = namedtuple("Kind", "field")
@version_of(said, Kind)
def own(kind): return {}
"""
CALLER = "from . import generic, version\ndef f(): return generic.loop(version.Kind(0))"


@pytest.mark.slow
def test_the_cache_follows_a_version_of_a_generic_function(tmp_path):
    """The loop does not import the version, just as GMPP's imports no kind of expert."""
    kernels = Kernels(tmp_path)
    kernels.write("near/generic.py", GENERIC)
    kernels.write("near/a.py", CALLER)
    for value in 1, 22:
        kernels.write("near/version.py", VERSION.format(value))
        assert kernels.run() == (value, True)
    assert kernels.run() == (22, False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rename",
    [
        "del caching.CompileResultCacheImpl",
        # Numba takes no notice of our naming, and would key the cache on one file alone.
        "caching.Cache.__init_subclass__ = classmethod(lambda c: delattr(c, '_impl_class'))",
        "caching.CacheImpl.filename_base = 'plain'",
        "del cpu.CPUTargetOptions.__mro__[1]._nrt",
    ],
    ids=["the class", "the hook", "the name", "an option"],
)
def test_kernels_run_and_are_not_stale_when_numba_changes_its_private_parts(tmp_path, rename):
    kernels, first = Kernels(tmp_path), f"from numba.core import caching, cpu; {rename}"
    assert [kernels.run(1, first), kernels.run(22, first)] == [(1, True), (22, True)]


@pytest.mark.slow
def test_every_model_runs_with_the_compiler_off():
    code = """
import gmpp
X, y = [[t % 3, t % 5] for t in range(40)], [t % 4 for t in range(40)]
models = gmpp.MPP((0, 4)), gmpp.GMPP((0, 4)), gmpp.GMPP(loss="log"), gmpp.AutoMix(), gmpp.AutoGMPP()
print(*(model.run(X, y).predictions[-1] for model in models))
"""
    slow, fast = (python(code, NUMBA_DISABLE_JIT=off).stdout.split() for off in "10")
    assert np.array(slow, float) == pytest.approx(np.array(fast, float), abs=1e-6)


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="It needs fork.")
@pytest.mark.parametrize("layer", ["default", "workqueue"])
def test_threaded_runs_after_a_fork_and_side_by_side(layer):
    code = """
import multiprocessing, numpy as np, gmpp
from concurrent.futures import ThreadPoolExecutor
x = np.sin(np.arange(6000.0))
def run(_): return gmpp.GMPP((-1, 1), threads=2).run(x, x).predictions.sum()
first = run(0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    forked = pool.apply_async(run, [0]).get(60)
print(len({first, forked, *ThreadPoolExecutor(3).map(run, range(3))}))
"""
    assert python(code, NUMBA_THREADING_LAYER=layer).stdout == "1\n"


def notebook(path, *cells):
    nbformat.write(
        nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells))), path
    )
    return path


@pytest.mark.slow
def test_a_notebook_runs_in_this_python_whatever_surrounds_it(tmp_path, monkeypatch):
    (kernel := tmp_path / "kernels" / "python3").mkdir(parents=True)
    (kernel / "kernel.json").write_text('{"argv": ["false"], "display_name": "", "language": ""}')
    (tmp_path / "gmpp.py").write_text("raise ImportError")
    (tmp_path / "mine.py").touch()
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.chdir(tmp_path)
    source = notebook(
        tmp_path / "{a}.ipynb", "import gmpp, mine, matplotlib.pyplot as p; p.plot();"
    )
    execute(source, tmp_path / "{b}.ipynb", {})
    assert "image/png" in (tmp_path / "{b}.ipynb").read_text()


@pytest.mark.slow
def test_a_dead_kernel_is_one_line(tmp_path):
    source = notebook(tmp_path / "a.ipynb", "import os; os._exit(1)")
    with pytest.raises(ValueError, match="kernel died in a"):
        execute(source, tmp_path / "b.ipynb", {})


@pytest.mark.slow
def test_a_kernel_that_dies_as_it_starts_is_one_line(tmp_path, monkeypatch):
    (profile := tmp_path / "profile_default").mkdir()
    (profile / "ipython_config.py").write_text("import os; os._exit(1)")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    with pytest.raises(ValueError, match="kernel for a did not start"):
        execute(notebook(tmp_path / "a.ipynb", "1"), tmp_path / "b.ipynb", {})


def test_only_zeromqs_warning_on_windows_is_silenced(tmp_path, monkeypatch):
    def warn(*arguments, **options):
        for text in "Proactor event loop does not implement add_reader family", "another":
            warnings.warn(text, RuntimeWarning, stacklevel=1)

    monkeypatch.setattr("papermill.execute_notebook", warn)
    with pytest.warns(RuntimeWarning) as caught:
        execute(tmp_path / "a.ipynb", tmp_path / "b.ipynb", {})
    assert [str(warning.message) for warning in caught] == ["another"]


def test_parameters_are_found_under_a_name_with_braces(tmp_path):
    path = shutil.copy(FOLDER / "12_regimes.ipynb", tmp_path / "q{a}.ipynb")
    assert parameters(path)["seed"].default == 100


@pytest.mark.parametrize(
    "check", [*checks.yield_checks(RiverRegressor())], ids=lambda c: c.__name__
)
def test_rivers_own_checks(check):
    check(RiverRegressor())


def test_one_hot_features_that_come_and_go():
    model, effects = preprocessing.OneHotEncoder(drop_zeros=True) | RiverRegressor(), {}
    for t in range(300):
        x = {"kind": "abcd"[t * t % 7 % (2 if t < 100 else 4)]}
        effects[x["kind"]] = y = 10.0 * ord(x["kind"])
        model.predict_one(x), model.learn_one(x, y)
    assert len(effects) > 2
    assert {kind: model.predict_one({"kind": kind}) for kind in effects} == pytest.approx(
        effects, abs=1
    )
