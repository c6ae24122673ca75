"""Where the notebooks are, and running one through papermill."""

import logging
import sys
import warnings
from collections.abc import Mapping
from pathlib import Path

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from gmpp.experiments.chapters import NOTEBOOKS

FOLDER = NOTEBOOKS

logging.getLogger("papermill").setLevel(logging.CRITICAL)


class _OwnKernel(AsyncKernelManager):
    """This very Python, whatever kernel the user has installed as `python3`.

    Figures are drawn inline, and the working folder is searched for modules last.
    """

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        options = ["--log-level=CRITICAL", "--IPKernelApp.ignore_cwd=True"]
        options += ["--IPKernelApp.exec_lines=__import__('sys').path.append('')"]
        environment = {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
        return KernelSpec(argv=launch + options, env=environment, language="python")


def literal(path: Path) -> str:
    """A path for papermill, which takes braces in it for fields to fill in."""
    return str(path).replace("{", "{{").replace("}", "}}")


def execute(
    notebook: Path, target: Path, values: Mapping[str, object], progress: bool = False
) -> None:
    """Run a notebook in this environment, and keep the executed copy."""
    try:
        with warnings.catch_warnings():
            # On Windows, ZeroMQ warns of the event loop that Jupyter gives it, and works anyway.
            warnings.filterwarnings("ignore", "Proactor event loop", RuntimeWarning)
            papermill.execute_notebook(
                literal(notebook),
                literal(target),
                dict(values),
                kernel_name="python3",
                progress_bar=progress and {"desc": notebook.stem, "leave": False},
                request_save_on_cell_execute=False,
                kernel_manager_class=_OwnKernel,
            )
    except papermill.PapermillExecutionError as error:
        cause = f"{error.ename}: {error.evalue}".removesuffix(": ")
        raise ValueError(f"{notebook.stem} stopped in cell {error.exec_count}: {cause}") from None
    except DeadKernelError:
        raise ValueError(
            f"the kernel died in {notebook.stem}; it may have run out of memory"
        ) from None
    except RuntimeError as error:
        if not str(error).startswith("Kernel "):  # Jupyter has no class for a failure to start.
            raise
        raise ValueError(
            f"the kernel for {notebook.stem} did not start ({error}); check that IPython starts, "
            "with your settings for it"
        ) from None
