"""The certificate of a run: its guarantee, checked on the data at hand."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from html import escape

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.base.run import Run
from gmpp.models.fixed import MPP
from gmpp.models.growing import GMPP
from gmpp.models.mixing import Scheme, scheme_of
from gmpp.models.replay import awake_losses, checked, is_mixable, numbers_of, prior_of, rivals_of
from gmpp.models.schedules import alphas
from gmpp.theory.bounds import pool_bound, surprise
from gmpp.theory.composite import Composite, least_slack

_BARRED = 1e100  # A loss that no comparator takes on unless it must.
_MOST_KEPT = 30_000_000  # Losses. A larger table is made again each time that it is read.


@dataclass(frozen=True, repr=False)
class Certificate:
    """The chain loss <= mixloss <= comparator's loss + bound, in numbers. `certify` returns it.

    The second link is algebra. The first needs the premises: a safe η and, under square loss, no
    outcome outside the bounds.

    Attributes:
        title: The model and the number of steps.
        loss: The algorithm's total loss H_T.
        mixloss: Its total mixloss M_T.
        comparator: The composite expert that it is compared with.
        bound: The bound on the regret to that comparator.
        outside: The number of outcomes outside the model's bounds.
        eta_is_safe: Whether the loss is mixable at the model's η.
        awake: If `comparator` ever sleeps, the same certificate against the best composite expert
            that is awake whenever any expert is. Otherwise None.
        rivals: The same certificate against each of GMPP's rivals alone, by name.

    Example:
        >>> import gmpp
        >>> from gmpp.theory import certify
        >>> certificate = certify(gmpp.AA((0, 1)), [[0, 1]] * 3, [1, 1, 1])
        >>> certificate.holds, certificate.premises, round(certificate.slack, 3)
        (True, True, 0.067)
    """

    title: str
    loss: float
    mixloss: float
    comparator: Composite
    bound: float
    outside: int
    eta_is_safe: bool
    awake: "Certificate | None" = None
    rivals: "dict[str, Certificate]" = field(default_factory=dict)

    @property
    def regret(self) -> float:
        """The algorithm's loss less the comparator's."""
        return self.loss - self.comparator.loss

    @property
    def slack(self) -> float:
        """The comparator's loss plus the bound, less the algorithm's loss."""
        return self.comparator.loss + self.bound - self.loss

    @property
    def premises(self) -> bool:
        """Whether the guarantee applies."""
        return self.outside == 0 and self.eta_is_safe

    @property
    def holds(self) -> bool:
        """Whether both links hold on this run, to within rounding."""
        rounding = 1e-9 * np.nan_to_num([abs(self.mixloss), self.bound], posinf=0).sum()
        ceiling = self.comparator.loss + self.bound
        others = all(other.holds for _, other in self._others())
        return bool(self.loss - rounding <= self.mixloss <= ceiling + rounding) and others

    def _others(self) -> list[tuple[str, "Certificate"]]:
        named = [(f"Against {name!r}", other) for name, other in self.rivals.items()]
        return [("Against the best awake", self.awake), *named] if self.awake else named

    def _in_brief(self) -> str:
        switches = len(self.comparator.switches)
        brief = f"regret {self.regret:z,.6g}, bound {self.bound:,.6g}"
        return f"{brief}, switches {switches:,}" if switches else brief

    def _lines(self) -> list[tuple[str, str]]:
        verdicts = {
            (True, True): "the guarantee holds",
            (True, False): "holds on this run, but was not guaranteed",
            (False, True): "VIOLATED",
            (False, False): "fails, as it may without its premises",
        }
        return [
            ("Algorithm's loss", f"{self.loss:,.6g}"),
            ("Mixloss", f"{self.mixloss:,.6g}"),
            ("Comparator's loss", f"{self.comparator.loss:,.6g}"),
            ("Comparator's switches", f"{len(self.comparator.switches):,}"),
            ("Regret bound", f"{self.bound:,.6g}"),
            ("Slack", f"{self.slack:,.6g}"),
            *((name, other._in_brief()) for name, other in self._others()),
            ("Outcomes within bounds", f"no, {self.outside:,} outside" if self.outside else "yes"),
            ("Learning rate is safe", "yes" if self.eta_is_safe else "no"),
            ("Verdict", verdicts[self.holds, self.premises]),
        ]

    def __repr__(self) -> str:
        lines = self._lines()
        width = 2 + max(len(name) for name, _ in lines)
        return "\n".join([self.title, *(f"  {name:<{width}}{value}" for name, value in lines)])

    def _repr_html_(self) -> str:
        lines = [(escape(name, quote=False), value) for name, value in self._lines()]
        rows = "".join(f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in lines)
        return f"<table><caption>{escape(self.title)}</caption>{rows}</table>"


def certify(
    model: MPP | GMPP, X: ArrayLike, y: ArrayLike, *, path: ArrayLike | None = None
) -> Certificate:
    """Run a copy of a model that has taken no step, and check its guarantee.

    The comparator is the composite expert that leaves the least slack in the bound in which every
    segment pays its prior, so that bound is checked against all of them at once. With mixing other
    than "start", `pool_bound` is used for this comparator where it is smaller; another comparator
    may leave less slack in that one. In a capped pool a merged expert goes on as the one that it
    was merged into. For GMPP this takes O(T²) time.

    A sleeping or unborn expert has the algorithm's own loss, so it often leaves the least slack,
    and says nothing of the experts. The certificate then also has the best composite expert among
    those that are awake. It has each rival too. Pass a `path` for a comparator of your choice.

    Args:
        model: `AA`, `FixedShare`, `MPP` or `GMPP`, under any loss. It is left as it is.
        X: The signals, or the experts' forecasts, as `model.run` takes them.
        y: The outcomes.
        path: Compare with this sequence of experts instead. They are numbered from 1, in GMPP by
            their births, and its kth rival is -k.

    Returns:
        The `Certificate`, which prints as a table.

    Raises:
        TypeError: If `model` is not one of the paper's four.
        ValueError: If it has taken steps, if `X` has no rows or `model.run` would refuse it, or if
            `path` does not name an expert for each row.

    References:
        V'yugin and Trunov (2023), arXiv:2310.19591, Theorems 2 to 4.

    Example:
        >>> import gmpp
        >>> from gmpp.theory import certify
        >>> certify(gmpp.AA((0, 1)), [[0, 1]] * 3, [1, 1, 1])
        AA on 3 steps
          Algorithm's loss        0.279444
          Mixloss                 0.345336
          Comparator's loss       0
          Comparator's switches   0
          Regret bound            0.346574
          Slack                   0.0671292
          Outcomes within bounds  yes
          Learning rate is safe   yes
          Verdict                 the guarantee holds
    """
    if not isinstance(model, MPP | GMPP):
        raise TypeError(f"model must be AA, FixedShare, MPP or GMPP, not {type(model).__name__}")
    if model.steps:
        raise ValueError("model has already taken steps; a certificate starts from the prior")
    signals, _ = checked(model, X, y)
    steps = len(signals)
    if steps == 0:
        raise ValueError("X has no rows")

    numbers, prior = numbers_of(model, signals), prior_of(model, signals)
    rates, eta = alphas(model.alpha, 0, steps - 1), model.eta
    entry, stay = surprise(prior) / eta, surprise(1 - rates) / eta
    switch = surprise(rates * _start_shares(scheme_of(model.mixing), len(rates))) / eta
    table = _Table(model, X, y, keep=steps * len(prior) <= _MOST_KEPT and path is None)

    def against(E: Composite) -> Certificate:
        """The certificate for a composite expert whose numbers are columns, counted from 1."""
        bound = min(
            entry[E.experts - 1].sum() + np.where(np.diff(E.path), switch, stay).sum(),
            pool_bound(E, eta, mixing=model.mixing, alpha=model.alpha, prior=prior),
        )
        return Certificate(
            title=f"{type(model).__name__} on {steps:,} steps",
            loss=table.loss,
            mixloss=table.mixloss,
            comparator=replace(E, path=numbers[E.path - 1]),
            bound=float(bound),
            outside=table.outside,
            eta_is_safe=is_mixable(model),
        )

    awake = None
    if path is None:
        worst = against(least_slack(table.rows(), entry, stay, switch))
        if table.has_sleepers:
            best = least_slack(table.rows(only_awake=True), entry, stay, switch)
            differs = (numbers[best.path - 1] != worst.comparator.path).any()
            awake = against(best) if differs and best.loss < _BARRED else None
    else:
        columns = _columns_of(np.asarray(path), numbers, steps)
        loss = sum(row[j] for row, j in zip(table.rows(), columns, strict=True))
        worst = against(Composite(columns + 1, loss))
    rivals = {
        name: against(Composite(np.full(steps, j + 1), float(table.totals[j])))
        for name, j in zip(rivals_of(model), np.flatnonzero(numbers < 0), strict=True)
    }
    return replace(worst, awake=awake, rivals=rivals)


class _Table:
    """Every expert's loss at every step of a run. Reading the rows fills in the attributes."""

    def __init__(self, model: MPP | GMPP, X: ArrayLike, y: ArrayLike, keep: bool) -> None:
        self.model, self.X, self.y, self.keep = model, X, y, keep
        self.kept: list[tuple[Run, Matrix]] = []

    def rows(self, only_awake: bool = False) -> Iterator[Vector]:
        """A sleeper has the algorithm's loss, or with `only_awake` is barred while any is awake."""
        self.loss = self.mixloss = 0.0
        self.totals, self.has_sleepers = np.zeros(1), False
        for run, table in self._parts():
            self.loss += float(run.losses.sum())
            self.mixloss += float(np.asarray(run.mixloss).sum())
            asleep = np.isnan(table)
            losses = np.where(asleep, run.losses[:, None], table)
            self.totals = self.totals + losses.sum(axis=0)
            self.has_sleepers |= bool(asleep.any())
            if only_awake:
                losses[asleep & ~asleep.all(axis=1, keepdims=True)] = _BARRED
            yield from losses

    def _parts(self) -> Iterator[tuple[Run, Matrix]]:
        if self.kept:
            yield from self.kept
            return
        model = copy.copy(self.model)
        for part in awake_losses(model, self.X, self.y):
            if self.keep:
                self.kept.append(part)
            yield part
        self.outside = model.outside


def _columns_of(path: Integers, numbers: Integers, steps: int) -> Integers:
    if path.shape != (steps,) or not np.isin(path, numbers).all():
        rivals = f", or a rival from -1 to {numbers.min()}," if numbers.min() < 0 else ""
        raise ValueError(f"path must name an expert from 1 to {numbers.max()}{rivals} for each row")
    return np.where(path > 0, path, numbers.max() - path).astype(int) - 1


def _start_shares(scheme: Scheme, steps: int) -> Vector:
    """The prior's share of α_t, at each step."""
    if scheme.order == 0:
        return np.ones(steps)
    return np.array([scheme.shares(t)[0] for t in range(1, steps + 1)])
