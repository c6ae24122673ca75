"""What the compiled loop asks of a kind of expert. `ridge` and `learning` each answer it."""

from typing import Protocol

from gmpp.base.arrays import Matrix, Slots, Vector
from gmpp.base.compiling import generic
from gmpp.kernels.losses import Advice
from gmpp.kernels.pool import Pool, Schedule


class Kind(Protocol):
    """A named tuple that holds the rows of the coming steps, and room for their forecasts."""

    @property
    def block(self) -> int:
        """The number of steps whose forecasts are computed together."""

    @property
    def centres(self) -> Matrix:
        """Row r % block holds each slot's forecast of row r."""

    @property
    def densities(self) -> Matrix:
        """Under log loss, its last rows hold each slot's SCALE, DOF and PEAK."""


@generic
def make_room(kind: Kind, pool: Pool, schedule: Schedule, t: int) -> tuple[int, int]:
    """The slot that a full pool gives up at step t, and that of its heir."""
    raise NotImplementedError


@generic
def bear(kind: Kind, pool: Pool, slot: int, r: int) -> None:
    """Put the expert that is born before row r into a slot."""
    raise NotImplementedError


@generic
def forecast(kind: Kind, pool: Pool, span: Slots, r: int) -> None:
    """Write what the experts in a span of slots say of row r."""
    raise NotImplementedError


@generic
def summarise(
    kind: Kind, advice: Advice, leader: int, mass: float, level: float, work: Matrix, output: Vector
) -> None:
    """Under log loss, write the mixture's interval at `level`, unless that is 0, and perhaps a
    better point forecast. `mass` is the weight that is awake."""
    raise NotImplementedError


@generic
def learn(
    kind: Kind,
    pool: Pool,
    schedule: Schedule,
    posterior: Vector,
    newborn: int,
    leader: int,
    y: float,
    r: int,
) -> None:
    """Take in the outcome of row r. `newborn` is the slot that was filled at this step, or 0."""
    raise NotImplementedError
