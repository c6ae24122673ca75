"""The project's files agree with each other, and the docs' examples run."""

import ast
import doctest
import re
import shlex
import shutil
import tomllib
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement

import gmpp

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
LAYERS = [  # From the bottom up. Places in one row do not import each other.
    {"reference"},
    {"base", "moved"},
    {"kernels"},
    {"models"},
    {"theory", "regimes"},
    {"experiments"},
    {"applied.options"},
    {"applied.tables"},
    {"applied.calendar", "applied.plan"},
    {"applied.automix", "applied.autoseries"},
    {"applied.autogmpp"},
    {"applied.forecasters"},
    {"applied.report", "applied.state"},
    {"applied.pipeline"},
    {"applied.evaluation"},
    {""},  # The public names.
    {"loading", "cli"},
    {"__main__"},
]


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def requirements():
    project = tomllib.loads(read("pyproject.toml"))["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    return {Requirement(line) for group in groups for line in group if not line.startswith("gmpp")}


def test_the_conda_environment_is_in_step():
    *conda, pip = yaml.safe_load(read("environment.yml"))["dependencies"]
    assert conda[:2] == ["python>=3.11", "pip"] and pip["pip"][-1] == "--editable ."
    assert set(map(Requirement, conda[2:] + pip["pip"][:-1])) == requirements()


def test_the_lock_file_meets_the_requirements():
    pins = dict(re.findall(r"^([\w.-]+)==(\S+)", read("requirements.lock"), re.MULTILINE))
    assert all(pins[wanted.name] in wanted.specifier for wanted in requirements())


def imports():
    """Each module of the package, and those of the package that it imports, even lazily."""
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in ROOT.glob("gmpp/**/*.py")
    }
    graph = {}
    for module, path in paths.items():
        graph[module] = set()
        for node in ast.walk(ast.parse(read(path))):
            if isinstance(node, ast.Import):
                graph[module] |= {alias.name for alias in node.names} & paths.keys()
            elif isinstance(node, ast.ImportFrom):
                package = ".".join(path.parent.relative_to(ROOT).parts)
                base = resolve_name("." * node.level + (node.module or ""), package)
                named = (f"{base}.{alias.name}" for alias in node.names)
                graph[module] |= {name if name in paths else base for name in named} & paths.keys()
    graph["gmpp"].remove("gmpp.loading")  # For type checkers alone: it is loaded on first use.
    return graph


def place_of(module):
    parts = module.split(".")[1:]
    return ".".join(parts[: 2 if parts[:1] == ["applied"] else 1])


def test_imports_point_down():
    rank = {place: row for row, places in enumerate(LAYERS) for place in places}
    for module, imported in imports().items():
        for other in imported:
            here, there = place_of(module), place_of(other)
            assert there == here or rank[there] < rank[here], f"{module} imports {other}"


def test_imports_make_no_circle():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) == graph.keys()


def test_the_release_has_one_version():
    assert yaml.safe_load(read("CITATION.cff"))["version"] == gmpp.__version__
    assert f"| {gmpp.__version__} |" in read("docs/state.md")


def has_examples(page):
    return re.search(r"^(>>>|\$) ", read(page), re.MULTILINE)


def check_what_was_written(arguments):
    """The forecasts are near the sales, which lie from 1,000 to 1,260, and a report has figures."""
    options = dict(pairwise(arguments))
    if "--out" in options:
        forecasts = pd.read_csv(options["--out"])["forecast"]
        assert forecasts[-10:].between(950, 1300).all()
        assert len(forecasts) >= int(options.get("--horizon", 1))
    if "--report" in options:
        assert "<img" in Path(options["--report"]).read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_on_a_page(page, cli):
    """Each pycon block is a doctest that runs alone. In console blocks, a summary must match."""
    text = read(page)
    shutil.copytree(ROOT / "examples", "examples")
    examples = []
    for block in re.findall(r"```pycon\n(.*?)```", text, re.DOTALL):
        test = doctest.DocTestParser().get_doctest(block, {}, page.name, None, 0)
        assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test).failed == 0
        examples += test.examples
    commands = re.findall(r"^\$ gmpp (.*)\n((?:[^$`].*\n)*)", text, re.MULTILINE)
    prompts = re.findall(r"^(?:>>>|\$) ", text, re.MULTILINE)
    assert len(prompts) == len(examples) + len(commands), "an example is not run"
    for command, shown in commands:
        outcome = cli(None, shlex.split(command))
        assert outcome.status == 0 and shown in outcome.err + outcome.out, outcome.err
        check_what_was_written(shlex.split(command))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_what_a_page_points_to_exists(page):
    text = read(page)
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    tests = "".join(map(read, ROOT.glob("tests/**/test_*.py")))
    for name in re.findall(r"`(test_\w+)`", text):
        assert f"def {name}(" in tests, name
    for target in re.findall(r"(?:`|^)make ([a-z]+)(?:`| +[A-Z#])", text, re.MULTILINE):
        assert f"\n{target}:" in read("Makefile"), target
