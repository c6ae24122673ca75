"""AutoGMPP: AutoMix's tracker and guard, over `members` that follow switches and drift."""

from .autogmpp import AutoGMPP

__all__ = ["AutoGMPP"]
