"""The regret bounds, the comparators that they speak of, and the certificate of a run."""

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
from gmpp.theory.tuning_free import regret_bound, regret_ceiling, tuning_free_bound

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
