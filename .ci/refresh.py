"""Run chapters once, and keep what they give: figures in figures/, and outputs in notebooks/.

Name the chapters by number; none means all.
"""

import sys
from pathlib import Path

import nbformat
from nbconvert.preprocessors import CoalesceStreamsPreprocessor

from gmpp.experiments.chapters import FIGURES
from gmpp.experiments.runner.reproduce import find, reproduce


def adopt_outputs(chapter: Path, executed: Path) -> None:
    """Copy the outputs alone, so that papermill's own cell and metadata are not committed."""
    run, _ = CoalesceStreamsPreprocessor().preprocess(nbformat.read(executed, 4), {})
    ran = [cell for cell in run.cells if "injected-parameters" not in cell.metadata.tags]
    notebook = nbformat.read(chapter, 4)
    count = 0
    for cell, twin in zip(notebook.cells, ran, strict=True):
        if cell.cell_type == "code":
            count += 1
            cell.execution_count = count
            cell.outputs = twin.outputs
            for output in cell.outputs:
                if output.output_type == "execute_result":
                    output.execution_count = count
    nbformat.write(notebook, chapter)


if __name__ == "__main__":
    try:
        for chapter in find(sys.argv[1:]):
            reproduce([str(chapter)], {}, FIGURES)
            adopt_outputs(chapter, FIGURES / chapter.name)
    except ValueError as error:
        sys.exit(str(error))
