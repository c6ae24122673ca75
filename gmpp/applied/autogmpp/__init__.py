"""AutoGMPP: AutoMix's tracker and guard, over `members` that follow switches and drift.

`reference` states the members in plain NumPy, and is the place to start reading.
"""

from .autogmpp import AutoGMPP

__all__ = ["AutoGMPP"]
