import io
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import settings

from gmpp.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A notebook's cells share a kernel, so they go to one worker. Any other test goes to any."""
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker(pytest.mark.xdist_group(item.path.stem))


def pytest_collection_finish(session):
    """Have a child compile AutoSeries, if the applied wing is to be tested.

    Its last bits differ between the process that compiles it and those that load it from the
    cache, and some tests compare processes bit for bit.
    """
    if any(item.path.parent.name == "applied" for item in session.items):
        from gmpp.applied.autoseries.engine import play
        from gmpp.base.compiling import cache_is_empty

        if cache_is_empty(play):
            code = "import gmpp; gmpp.AutoSeries().run([0])"
            subprocess.run([sys.executable, "-c", code], check=True)


class Outcome:
    def __init__(self, status, out, err):
        self.status, self.out, self.err = status, out, err

    @property
    def table(self):
        assert self.status == 0, self.err
        return pd.read_csv(io.StringIO(self.out))

    def refused(self, *words):
        assert self.status != 0 and self.out == ""
        assert self.err.count("\n") == 1, self.err
        assert all(word in self.err for word in words), self.err
        return True


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command line in an empty folder. A frame or text given first becomes in.csv."""
    monkeypatch.chdir(tmp_path)

    def run(data, command):
        if data is not None:
            text = data if isinstance(data, str) else data.to_csv(index=False)
            (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        try:
            status = main(command.split() if isinstance(command, str) else command)
        except SystemExit as exit:
            status = exit.code
        return Outcome(status, *capsys.readouterr())

    return run


@pytest.fixture
def said(monkeypatch):
    """The paragraphs that a chapter's cells show."""
    texts = []
    monkeypatch.setattr(
        "gmpp.experiments.page.display", lambda data, **_: texts.append(data["text/markdown"])
    )
    return texts
