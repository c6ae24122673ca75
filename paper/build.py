"""Build report.pdf from report.typ, which reads its figures and numbers from figures/."""

from pathlib import Path

import typst

HERE = Path(__file__).resolve().parent

if __name__ == "__main__":
    typst.compile(HERE / "report.typ", HERE / "report.pdf", HERE.parent, ignore_system_fonts=True)
    print("Wrote paper/report.pdf")
