"""AutoGMPP: AutoMix's tracker and guard, over the core's learning pool and standard rivals.

`gmpp.reference.learning` and `gmpp.reference.standard` state those in plain NumPy.
"""

from .autogmpp import AutoGMPP

__all__ = ["AutoGMPP"]
