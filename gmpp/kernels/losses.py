"""What the compiled loop asks of a loss. `squares` and `students` each answer it."""

from typing import NamedTuple, Protocol

from gmpp.base.arrays import Integers, Matrix, Slots, Vector
from gmpp.base.compiling import generic


class Rule(Protocol):
    """A named tuple of the loss's settings."""

    @property
    def eta(self) -> float: ...


class Advice(NamedTuple):
    """What the experts say of a row, slot by slot, and the weights with which they say it."""

    weights: Vector
    centres: Vector
    densities: Matrix  # Under log loss, its last rows are SCALE, DOF and PEAK.
    floor: float  # Under log loss, the part of every density at the outcome that all share.


@generic
def weigh(
    rule: Rule, advice: Advice, span: Slots, y: float, posterior: Vector
) -> tuple[float, float, float, float]:
    """Put wᵢ exp(-η lᵢ) in `posterior` for a span of slots. Returns the sums for `conclude`."""
    raise NotImplementedError


@generic
def conclude(
    rule: Rule, advice: Advice, sums: Matrix, y: float, posterior: Vector, output: Vector
) -> float:
    """From a row of sums for each span, write the forecast and its losses, and finish the loss
    update for those who are asleep or unborn. Returns the sum of `posterior`."""
    raise NotImplementedError


@generic
def lead(rule: Rule, advice: Advice, births: Integers, leaders: Vector) -> int:
    """Write the births of the three heaviest experts awake. Returns the first's slot, or 0."""
    raise NotImplementedError
