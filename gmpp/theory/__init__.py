"""The regret bounds, the comparators that they speak of, and the certificate of a run."""

from typing import TYPE_CHECKING

from gmpp.base.lazy import on_first_use
from gmpp.theory.bounds import (
    aa_bound,
    fixed_share_bound,
    gmpp_bound,
    harmonic_bound,
    mixture_bound,
    newborn_bound,
    pool_bound,
    printed_bound,
    relative_entropy,
    step_identity,
    worst_case_bound,
)
from gmpp.theory.certificate import Certificate, certify
from gmpp.theory.composite import Composite, best_with_switches, least_slack
from gmpp.theory.segments import best_on_segments

# The guarantees of the tuning-free models live beside those models, in the other wing.
if TYPE_CHECKING:
    from gmpp.applied.automix.guarantee import regret_bound, regret_ceiling, tuning_free_bound
else:
    _NAMES = {"applied.automix.guarantee": "regret_bound regret_ceiling tuning_free_bound"}
    __getattr__, __dir__ = on_first_use(__name__, _NAMES)

__all__ = [
    "Certificate",
    "Composite",
    "aa_bound",
    "best_on_segments",
    "best_with_switches",
    "certify",
    "fixed_share_bound",
    "gmpp_bound",
    "harmonic_bound",
    "least_slack",
    "mixture_bound",
    "newborn_bound",
    "pool_bound",
    "printed_bound",
    "regret_bound",
    "regret_ceiling",
    "relative_entropy",
    "step_identity",
    "tuning_free_bound",
    "worst_case_bound",
]
