"""Sharing the first compilation between two processes, for a job that needs all three models."""

import subprocess
import sys
from functools import cache

from gmpp.applied.autogmpp.ensemble import play_members
from gmpp.applied.automix import AutoMix
from gmpp.applied.autoseries import AutoSeries
from gmpp.base.compiling import cache_is_empty


@cache
def compile_side_by_side() -> None:
    """If AutoGMPP is not in the cache, have a child put it there while the others compile here.

    Should the child fail, AutoGMPP is compiled on its first use, as usual.
    """
    import joblib

    if not (cache_is_empty(play_members) and joblib.cpu_count() > 1):
        return
    command = [sys.executable, "-P", "-c", "import gmpp; gmpp.AutoGMPP().run([0], [0])"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        AutoMix().run([0], [0])
        AutoSeries().run([0])
