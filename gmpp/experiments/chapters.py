"""Where the chapters and their committed figures are, and what a chapter's defaults are."""

import ast
import json
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]
_IN_A_WHEEL = (_PACKAGE / "notebooks").is_dir()

# A wheel holds the notebooks inside the package, and no figures. A clone has both beside it.
NOTEBOOKS = (_PACKAGE if _IN_A_WHEEL else _PACKAGE.parent) / "notebooks"
FIGURES = NOTEBOOKS.parent / "figures"


def defaults(chapter: int) -> dict[str, Any]:
    """The values in a chapter's `parameters` cell, as saved. The output folder is left out."""
    [path] = NOTEBOOKS.glob(f"{chapter:02}_*.ipynb")
    cells = json.loads(path.read_bytes())["cells"]
    [cell] = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", [])]
    values = {}
    for line in ast.parse("".join(cell["source"])).body:
        match line:
            case ast.Assign(targets=[ast.Name(id=name)]) if name != "out":
                values[name] = ast.literal_eval(line.value)
    return values
