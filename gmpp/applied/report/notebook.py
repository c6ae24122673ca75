"""Running the report notebook on a job's result, and turning it into one page."""

import html
import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path
from statistics import mode

import nbformat
import numpy as np
from nbconvert import HTMLExporter

from gmpp.applied.forecasters.quantile_names import experts_by_level
from gmpp.base.arrays import Matrix
from gmpp.base.atomic import atomic_write
from gmpp.base.saved_format import write_archive
from gmpp.experiments.runner.execution import FOLDER, execute
from .result import Result

_WORST = 4

# The policy lets the page load nothing and run nothing, whatever a notebook put in it.
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 54rem; margin: auto; padding: 1rem }}
h1 {{ overflow-wrap: anywhere }}
img {{ max-width: 100%; height: auto }}
pre {{ background: #f5f5f5; padding: 1rem; white-space: pre-wrap; overflow-wrap: anywhere }}
table {{ border-collapse: collapse }}
td, th {{ padding: .2rem .8rem; text-align: right; border-bottom: 1px solid #ddd }}
.anchor-link {{ display: none }}
</style></head><body>{body}</body></html>
"""


def save_result(result: Result, path: Path) -> None:
    """Write what `Findings` reads. Of many series, it has the worst few in full."""
    ratios = np.array([one.relative_error() for one in result.series])
    shown = [result.series[k] for k in np.argsort(-ratios, kind="stable")[:_WORST]]
    first, plan = shown[0], result.plan
    experts = [*experts_by_level(plan.features, plan.quantile).values()]
    header = {
        "plan": asdict(plan),
        "clock": first.axis.kind,
        "summary": result.summary,
        "series": [{"name": one.name, "future": one.future} for one in shown],
        "experts": [plan.features[j] for j in experts[len(experts) // 2]],
    }
    arrays = {"weights": first.weights, "ratios": ratios, "by_lead": _by_lead(result)}
    for k, one in enumerate(shown):
        arrays |= {f"{name}{k or ''}": array for name, array in one.arrays().items()}
    write_archive(path, header, arrays)


def _by_lead(result: Result) -> Matrix:
    """Rows of a lead and its errors. Many series' are over the last value's at lead 1, averaged."""
    tables = [one.by_lead for one in result.series if one.by_lead is not None]
    if result.plan.id:
        tables = [table / table.baseline[1] for table in tables if table.baseline[1] > 0]
    if not tables:
        return np.empty((0, 3))
    leads = mode(tuple(table.index) for table in tables)
    return np.mean([table.reset_index() for table in tables if tuple(table.index) == leads], axis=0)


def write_report(result: Result, path: Path, template: Path | None) -> None:
    """Write a page or, for a path that ends in .ipynb, the notebook with its data beside it."""
    editable = path.suffix == ".ipynb"
    with tempfile.TemporaryDirectory() as folder:
        data = path.resolve().with_suffix(".results") if editable else Path(folder, "results")
        executed = Path(folder, "report.ipynb")
        save_result(result, data)
        execute(template or FOLDER / "report.ipynb", executed, {"results": str(data)})
        with atomic_write(path) as file, executed.open("rb") as notebook:
            if editable:
                shutil.copyfileobj(notebook, file)
                return
            exporter = HTMLExporter(
                template_name="basic", exclude_input=True, exclude_output_prompt=True
            )
            body, _ = exporter.from_notebook_node(nbformat.read(notebook, 4))
            title = html.escape(f"Forecasts of {result.plan.target}")
            file.write(_PAGE.format(title=title, body=body).encode())
