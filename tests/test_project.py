"""The project's files agree with each other, and the docs' examples run."""

import ast
import doctest
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from cases import sales
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = ["arrays", "kernels", "core", "theory", "auto", "io", "experiments", "job", "cli"]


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


def test_imports_point_down():
    for rank, layer in enumerate(LAYERS):
        for path in [*ROOT.glob(f"gmpp/{layer}/*.py"), *ROOT.glob(f"gmpp/{layer}.py")]:
            for node in ast.walk(ast.parse(read(path))):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("gmpp."):
                    assert node.module.split(".")[1] in LAYERS[: rank + 1], path


def test_import_is_light():
    code = (
        "import gmpp, sys; print({'matplotlib', 'pandas', 'IPython', 'river'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_on_a_page(page, cli):
    """Blocks marked pycon are doctests. In console blocks, a command's summary must match."""
    text = read(page)
    sales().to_csv("sales.csv", index=False)
    sales().assign(a=1100, b=1150)[["date", "sales", "a", "b"]].to_csv("models.csv", index=False)
    session = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL))
    test = doctest.DocTestParser().get_doctest(session, {}, page.name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test).failed == 0
    for command, shown in re.findall(r"^\$ gmpp (.*)\n((?:[^$`].*\n)*)", text, re.MULTILINE):
        outcome = cli(None, shlex.split(command))
        assert outcome.status == 0 and shown in outcome.err + outcome.out, outcome.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_what_a_page_points_to_exists(page):
    text = read(page)
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    tests = "".join(map(read, ROOT.glob("tests/test_*.py")))
    for name in re.findall(r"`(test_\w+)`", text):
        assert f"def {name}(" in tests, name
