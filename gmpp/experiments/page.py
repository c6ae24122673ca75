"""What a chapter puts on its page: source code, sentences made from numbers, and sliders."""

import base64
import inspect
import io
import re
from collections.abc import Callable, Iterable, Mapping

import ipywidgets
import matplotlib.pyplot as plt
from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure
from PIL import Image

# A docstring from its first section's heading to its end; and one whose text is a single line.
_SECTIONS = re.compile(r'\n\n +(?:Args|Attributes|Returns|Yields):\n.*?\n(?= +"""\n)', re.DOTALL)
_LONE_LINE = re.compile(r'^( +"""[^\n]*[^"\n])\n +"""$', re.MULTILINE)


def say(*sentences: str) -> None:
    """Show a paragraph of Markdown. Prose that quotes a result is made from the result, and
    nbval compares it like any other text."""
    text = " ".join(sentences)
    display({"text/markdown": text, "text/plain": text}, raw=True)


def caution(*sentences: str) -> None:
    """Tell the reader that this run, or the prose about it, may mislead."""
    say("> **Caution.**", *sentences)


def show_source(*definitions: Callable[..., object]) -> None:
    """Show the source of functions or classes, without their docstrings' reference sections.

    It is the cell's output, so nbval fails when a committed notebook shows other code than the
    package holds.
    """
    code = "\n\n".join(inspect.getsource(definition) for definition in definitions)
    code = _SECTIONS.sub("\n", code)
    code = _LONE_LINE.sub(r'\1"""', code)
    display({"text/markdown": f"```python\n{code}```", "text/plain": code}, raw=True)


def slider(
    draw: Callable[[float], Figure], label: str, values: Iterable[float], start: float
) -> Figure:
    """Show `draw(value)` under a slider, and return the still picture `draw(start)`.

    Under papermill, nbval and nbconvert nobody can move a slider, so no widget is made. The still
    picture is shown, under a line that names its value. That line's metadata keeps a frame for
    each value, of about 10 kB, from which the site makes a slider that needs no kernel. nbval
    compares the line, and no picture.
    """
    options = [(f"{value:g}", value) for value in sorted({*values, start})]
    still = draw(start)
    if not reader_is_present():
        frames = {name: _frame(draw(value)) for name, value in options}
        text = (
            f"*Drawn at {label} = {start:g}. On the site and in JupyterLab, a slider takes it"
            f" from {options[0][0]} to {options[-1][0]} in {len(options)} positions.*"
        )
        kept = {"slider": {"label": label, "start": f"{start:g}", "frames": list(frames.items())}}
        display({"text/markdown": text, "text/plain": text}, raw=True, metadata=kept)
        return still

    picture = ipywidgets.Image(value=_png(still), format="png", layout={"max_width": "800px"})
    control = ipywidgets.SelectionSlider(
        options=options,
        value=start,
        description=label,
        continuous_update=False,
        layout={"width": "500px"},
    )

    def redraw(change: Mapping[str, float]) -> None:
        picture.value = _png(draw(change["new"]))

    control.observe(redraw, "value")
    display(ipywidgets.VBox([control, picture]))
    return still


def reader_is_present() -> bool:
    """Whether the running cell may ask for input, which programs that run notebooks forbid."""
    kernel = getattr(get_ipython(), "kernel", None)
    return kernel is not None and bool(kernel.get_parent().get("content", {}).get("allow_stdin"))


def _png(figure: Figure, dpi: int = 130) -> bytes:
    """The figure as an image. It is closed, so that the notebook does not show it again."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=dpi)
    plt.close(figure)
    return image.getvalue()


def _frame(figure: Figure) -> str:
    """The figure as a WebP image in base 64. A small palette makes it a fifth of a PNG's size."""
    picture = Image.open(io.BytesIO(_png(figure, dpi=100))).convert("RGB")
    few_colours = picture.quantize(64, Image.Quantize.FASTOCTREE)
    image = io.BytesIO()
    few_colours.save(image, format="webp", lossless=True)
    return base64.b64encode(image.getvalue()).decode()
