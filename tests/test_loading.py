"""Each part loads only what it uses, and every path of a release still imports."""

import json
import os
import pickle
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

import gmpp
from gmpp import moved

ROOT = Path(__file__).parents[1]
# The modules of the first two releases, each with its public names.
RELEASED = json.loads((ROOT / "tests" / "saved" / "v2-modules.json").read_text())
RELEASED["gmpp.applied.automix.guarantee"] = ["regret_bound", "regret_ceiling", "tuning_free_bound"]
for name in "drift", "history", "members", "regimes":  # Pickles of later releases name them.
    RELEASED[f"gmpp.applied.autogmpp.{name}"] = []
LAZY = "gmpp", "gmpp.experiments"


def python(code, without=""):
    """What a fresh Python prints, when it cannot import the modules named."""
    block = f"import sys; sys.modules.update(dict.fromkeys({without.split()}))\n"
    done = subprocess.run(
        [sys.executable, "-c", block + code],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_importing_the_package_loads_no_library():
    assert python("import gmpp; print(gmpp.__version__)", without="numpy") == [gmpp.__version__]


def test_the_reference_works_without_numba():
    code = """
from gmpp.reference import Square, aa
print(*(round(gamma, 3) for gamma in aa([[0, 1], [0, 1]], [1, 1], loss=Square((0, 1)))))
"""
    assert python(code, without="numba tqdm gmpp.models gmpp.applied") == ["0.5", "0.831"]


def test_the_papers_wing_works_without_the_other_and_its_libraries(tmp_path):
    code = f"""
import gmpp
from gmpp.experiments import locally_stationary
from gmpp.theory import *
s, path = locally_stationary(200), {str(tmp_path / "model.gmpp")!r}
for kind in gmpp.AA, gmpp.FixedShare, gmpp.MPP, gmpp.GMPP:
    model = kind(s.bounds)
    holds = gmpp.theory.certify(model, s.X, s.y).holds
    model.run(s.X, s.y)
    model.save(path)
    print(holds and gmpp.load(path).predict_one(s.X[0]) == model.predict_one(s.X[0]))
"""
    others = "gmpp.applied pandas joblib matplotlib seaborn babel filelock IPython papermill"
    assert python(code, without=others) == ["True"] * 4


def test_the_tuning_free_models_load_no_library_for_tables():
    code = "from gmpp import AutoGMPP, AutoMix, AutoSeries; print(AutoMix.__name__)"
    assert python(code, without="pandas matplotlib IPython river") == ["AutoMix"]


def test_tab_completion_sees_each_name_before_its_first_use():
    code = f"""
from importlib import import_module
for package in map(import_module, {LAZY}):
    print(len(set(package.__all__) - set(dir(package))))
"""
    assert python(code, without="gmpp.applied joblib") == ["0"] * len(LAZY)


@pytest.mark.parametrize("name", LAZY)
def test_type_checkers_see_the_same_names_as_python(name):
    package, checked = import_module(name), {"__name__": name}
    source = Path(package.__file__).read_text(encoding="utf-8")
    exec(source.replace("if TYPE_CHECKING:", "if True:"), checked)
    assert "__getattr__" not in checked  # It would make a misspelt name pass.
    assert all(checked[public] is getattr(package, public) for public in package.__all__)


def test_a_name_that_never_was_is_refused():
    assert not hasattr(gmpp, "Nothing") and not hasattr(import_module("gmpp.io"), "nothing")
    with pytest.raises(ModuleNotFoundError, match=r"gmpp\.job\.nothing"):
        import_module("gmpp.job.nothing")


def test_every_released_module_imports_with_its_public_names():
    for path, names in RELEASED.items():
        module = import_module(path)
        assert set(names) <= set(dir(module)), path
        for name in names:
            found = getattr(module, name)
            home = import_module(found.__module__)
            assert found.__name__ == name and home.__name__.startswith("gmpp."), (path, name)
            assert getattr(home, name) is found, (path, name)  # So a pickle of it loads.


def test_a_program_of_an_early_release_gives_the_same_results():
    code = """
from gmpp.reference.losses import square_loss
from gmpp.auto.loss import losses
from gmpp.core.fixed import AA
print(float(square_loss(3, 1)), *losses([8, 12], 10, quantile=0.75), AA((0, 1)).predict_one([0, 1]))
"""
    assert [*map(float, python(code))] == pytest.approx([4, 1.5, 0.5, 0.5])


@pytest.mark.slow
def test_old_paths_work_in_each_form_of_import():
    code = """
import gmpp.job.views, gmpp.models.inputs as inputs
from gmpp.experiments import plots
from gmpp.io import *
from gmpp.auto.loss import *
from gmpp.auto.models import *
print(gmpp.job.views.Findings.__name__, inputs.Columns.__name__, read_table.__name__)
print(gmpp.series.AutoSeries is gmpp.AutoSeries, AutoGMPP is gmpp.AutoGMPP, callable(losses))
"""
    assert python(code) == ["Findings", "Columns", "read_table", "True", "True", "True"]


def test_the_table_of_moved_names_holds_only_released_paths_and_hides_no_file():
    for old, homes in moved.MODULES.items():
        stem = ROOT.joinpath("gmpp", *old.split("."))
        assert f"gmpp.{old}" in RELEASED, old
        assert not stem.with_suffix(".py").exists() and not (stem / "__init__.py").exists(), old
        assert all(find_spec(f"gmpp.{home}").has_location for home in homes.split()), old
    for old in moved.NAMES:
        path, _, name = old.rpartition(".")
        assert hasattr(import_module(f"gmpp.{path}"), name), old


@pytest.mark.slow
def test_a_function_that_names_an_old_path_can_be_sent_to_a_worker(tmp_path):
    (tmp_path / "a.csv").write_text("y\n1\n2\n")
    code = f"""
import gmpp.io
from gmpp.experiments import sweep
def cell(seed):
    return dict(total=seed + gmpp.io.read_table({str(tmp_path / "a.csv")!r}).y.sum())
print(*sweep(cell, dict(), [0, 1], cache=None, jobs=2).total)
"""
    assert python(code) == ["3.0", "4.0"]


def test_any_run_takes_and_has_the_fields_that_it_was_released_with():
    names = "rates", "tracked", "allowances", "far", "held"
    plain = gmpp.AA((0, 1)).run([[0, 1]], [1])
    assert [getattr(plain, name) for name in names] == [None] * 5
    made = gmpp.Run(outcomes=[1], predictions=[0], **{name: name for name in names})
    assert tuple(getattr(pickle.loads(pickle.dumps(made)), name) for name in names) == names
    with pytest.raises(TypeError, match="nothing"):
        gmpp.Run(outcomes=[1], predictions=[0], nothing=1)


def test_a_pickled_run_of_a_release_keeps_its_record():
    run = pickle.loads((ROOT / "tests" / "saved" / "run-of-AutoMix-v4.pickle").read_bytes())
    assert run.tracked.tolist() == [1] and run.held.tolist() == [[False, False]]
    assert gmpp.theory.regret_bound(run, [[0, 4]]).tolist() == [[4, 4]]
