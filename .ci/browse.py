"""Open the built site in headless Chromium, at a phone's width, and list its faults.

The pages are opened as files, and any request to the network is refused and counts as a fault.
The check first shows that it can fail, on a page that is broken in every way that it knows.
"""

import os
import re
import shutil
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

from bs4 import BeautifulSoup
from playwright.sync_api import Browser, Locator, Request, Route, sync_playwright

SITE = Path(__file__).resolve().parents[1] / "build/book/html"
PHONE = {"width": 390, "height": 844}
SAMPLE = "index", "types", "gmpp.GMPP", "gmpp.auto.river.RiverRegressor"
SEARCHES = {"mixloss": "01_aggregating_algorithm", "Theorem 4": "03_gmpp", "glossary": "glossary"}

TYPESET = "!window.MathJax || MathJax.Hub?.Startup.signal.posted.some(m => m == 'End')"
FAULTS = r"""() => {
    const all = selector => [...document.querySelectorAll(`article ${selector}`)];
    all("details").forEach(box => box.open = true);
    const source = math => (math.querySelector("script") ?? math).textContent.slice(0, 70);
    const drawn = math => math.querySelector(".MathJax_SVG svg")?.getBoundingClientRect().width > 0
        && !math.querySelector("merror");
    const prose = document.querySelector("article").cloneNode(true);
    prose.querySelectorAll("pre, code, .math, script, style").forEach(node => node.remove());
    const tex = prose.textContent.match(/\$\$.{0,40}|\$[^\s$\d][^$\n]*\$|\\[a-z]{2,}/g) ?? [];
    const formulas = all(".math").filter(math => !math.parentElement.closest(".math"));
    return [
        ...formulas.filter(math => !drawn(math)).map(math => `formula not drawn: ${source(math)}`),
        ...tex.map(text => `TeX in the prose: ${text}`),
        ...all("img").filter(image => !image.naturalWidth).map(i => `figure not drawn: ${i.src}`),
        ...all("img").filter(image => !image.alt.includes(" "))
            .map(image => `no alternative text: ${image.src}`),
        ...(document.documentElement.scrollWidth > innerWidth ? ["wider than a phone"] : []),
    ];
}"""
RAW_MARKUP = re.compile(
    r"\.\. [\w:]+::|:(?:py:\w+|param|type|returns|rtype)\b.{0,30}?:|>>> "  # reStructuredText
    r"|\*\*\w.*\*\*|`|\]\(|\|---|^#+ \w|</?details",  # Markdown
    re.MULTILINE,
)
DEAD_SLIDER = (  # It gets its class only after the site's script has looked for sliders.
    '<div class="cell_output"><div id="dead"><output>a = 1</output>'
    '<input type="range"></div><img src="../_static/file.png" alt="A still picture"></div>'
    '<script>addEventListener("load", () => dead.className = "slider")</script>'
)
BREAKAGES = {
    "formula not drawn": r'<span class="math">\(\nosuchcommand\)</span>',
    "TeX in the prose": "<p>$x_t$</p>",
    "figure not drawn": '<img src="missing.png" alt="A missing figure">',
    "no alternative text": '<img src="../_static/file.png">',
    "wider than a phone": '<p style="position: absolute; left: 0; width: 900px">Wide</p>',
    "link to no file": '<a href="missing.html">Missing</a>',
    "link to no anchor": '<a href="../index.html#missing">Missing</a>',
    "needs the network": '<script src="http://127.0.0.1:0/"></script>',  # No port is 0.
    "script failed": "<script>missing()</script>",
    "raw markup: .. rubric::": "<p>.. rubric:: Example</p>",
    "raw markup: **": "<p>**Bold**</p>",
    "slider ignores the keyboard": DEAD_SLIDER,
    "slider ignores a touch": "",
    "slider names no new value": "",
}


class Parsed(NamedTuple):
    anchors: set[str]
    links: set[str]
    prose: str


@cache
def parsed(page: Path) -> Parsed:
    html = BeautifulSoup(page.read_bytes(), "html.parser")
    anchors = {tag["id"] for tag in html.select("[id]")}
    links = {tag["href"] for tag in html.select("a[href]")}
    for code in html.select("pre, code, .math, .sig, .headerlink, script, style"):
        code.extract()
    return Parsed(anchors, links, html.article.get_text() if html.article else "")


def raw_markup(page: Path) -> list[str]:
    prose = parsed(page).prose
    return [f"raw markup: {prose[mark.start() :][:40]}" for mark in RAW_MARKUP.finditer(prose)]


def broken_links(page: Path) -> list[str]:
    faults = []
    for link in sorted(parsed(page).links):
        url = urlsplit(link)
        if url.scheme:
            continue
        target = (page.parent / url2pathname(url.path)).resolve() if url.path else page
        if not target.is_file() or not target.is_relative_to(SITE):
            faults.append(f"link to no file: {link}")
        elif url.fragment and unquote(url.fragment) not in parsed(target).anchors:
            faults.append(f"link to no anchor: {link}")
    return faults


def slider_faults(slider: Locator) -> list[str]:
    """Move a slider to one end by the keyboard, and to the other by a touch, and watch."""
    control, value = slider.locator("input"), slider.locator("output")
    picture = slider.locator("xpath=ancestor::*[contains(@class, 'cell_output')]//img").first

    def seen() -> tuple[bytes, str]:
        picture.evaluate("image => image.decode()")
        return picture.screenshot(), value.inner_text()

    control.press("Home")
    first, first_value = seen()
    control.press("End")
    last, last_value = seen()
    control.tap(position={"x": 2, "y": control.bounding_box()["height"] / 2})
    touched, _ = seen()
    faults = {
        "slider ignores the keyboard": last == first,
        "slider ignores a touch": touched == last,
        "slider names no new value": last_value == first_value,
    }
    return [f"{fault}: {first_value}" for fault, found in faults.items() if found]


class Reader:
    """One tab, which notes what goes wrong while a page loads."""

    def __init__(self, browser: Browser) -> None:
        self.faults: list[str] = []
        self.sliders = 0
        self.tab = browser.new_page(viewport=PHONE, offline=True, has_touch=True)
        self.tab.set_default_timeout(120_000)
        self.tab.route(re.compile("^https?:"), self.refuse)
        self.tab.on("pageerror", lambda error: self.faults.append(f"script failed: {error}"))
        self.tab.on("requestfailed", self.note_failure)

    def note_failure(self, request: Request) -> None:
        # FAULTS finds a missing image, whose failure may be told only on the next page.
        if request.resource_type != "image":
            self.faults.append(f"not loaded: {request.url}")

    def refuse(self, route: Route) -> None:
        self.faults.append(f"needs the network: {route.request.url}")
        route.abort()

    def faults_on(self, page: Path) -> list[str]:
        self.faults = []
        self.tab.goto(page.as_uri())
        self.tab.wait_for_function(TYPESET, polling=100)
        faults = self.tab.evaluate(FAULTS)
        for slider in self.tab.locator(".slider").all():
            self.sliders += 1
            faults += slider_faults(slider)
        return self.faults + faults

    def search_finds_first(self, word: str, page: str) -> bool:
        self.tab.goto(f"{(SITE / 'search.html').as_uri()}?q={word}")
        self.tab.get_by_text(re.compile("Search finished|did not match")).wait_for()
        return self.tab.locator(f"ul.search li:first-child a[href*='{page}']").count() > 0


def unnoticed_breakages(reader: Reader) -> list[str]:
    """Break a copy of a page that has formulas, and list what the check then misses."""
    page, broken = SITE / "docs/glossary.html", SITE / "docs/broken.html"
    damage = "".join(BREAKAGES.values())
    html = page.read_text(encoding="utf-8").replace("</article>", f"{damage}</article>")
    broken.write_text(html, encoding="utf-8")
    try:
        found = broken_links(broken) + raw_markup(broken) + reader.faults_on(broken)
    finally:
        broken.unlink()
    return [kind for kind in BREAKAGES if not any(fault.startswith(kind) for fault in found)]


def worth_opening(page: Path) -> bool:
    """Listings and API pages are many and alike, so a sample stands for those with no formula."""
    alike = page.relative_to(SITE).parts[0] in ("_modules", "code", "api")
    return not alike or page.stem in SAMPLE or b'class="math' in page.read_bytes()


def main() -> None:
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    if chromium is None:
        sys.exit("There is no chromium on the PATH. Install it, or name the program in CHROMIUM.")
    if not (SITE / "index.html").exists():
        sys.exit("There is no site to check. Run `make book` first.")
    pages = sorted(page for page in SITE.rglob("*.html") if "_static" not in page.parts)
    opened = [page for page in pages if worth_opening(page) and page.name != "search.html"]
    faults = [(page, fault) for page in pages for fault in broken_links(page) + raw_markup(page)]
    with sync_playwright() as playwright:
        reader = Reader(
            playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        )
        if missed := unnoticed_breakages(reader):
            sys.exit(f"The check passes a broken page. It missed: {', '.join(missed)}.")
        reader.sliders = 0
        faults += [(page, fault) for page in opened for fault in reader.faults_on(page)]
        if not reader.sliders:
            faults.append((SITE / "index.html", "no page has a slider"))
        for words, page in SEARCHES.items():
            if not reader.search_finds_first(words, page):
                faults.append((SITE / "search.html", f"{page} is not first for {words!r}"))
    if faults:
        sys.exit("\n".join(f"{page.relative_to(SITE)}: {fault}" for page, fault in faults))
    print(f"{len(opened)} pages render, and {reader.sliders} sliders move.")
    print(f"The links and the markup of {len(pages)} pages hold.")


if __name__ == "__main__":
    main()
