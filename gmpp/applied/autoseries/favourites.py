"""Prior weight, past lead 1, for the simplest experts where the series suits them.

A straight line is far the best forecast of a steady trend, and a long mean of sparse demand. But
their past errors are only a little below those of hundreds of other experts, which together would
outweigh them. So each counts as many experts, for as long as the series gives no sign against it.
"""

import math

from gmpp.base.arrays import Vector
from gmpp.base.compiling import inner
from .design import LONG_MEANS, Design
from .intervals import Errors, relative_error
from .leads import MEMORY
from .lines import Lines
from .weighting import Scores

_LINE_FAVOUR, _MEAN_FAVOUR = 1e3, 1e5  # At most.
_ENOUGH_VALUES = 25.0  # With fewer, a wandering series looks straight too often.
_CLEAR_SLOPE = 4.0  # In standard errors. A slope that may be noise is better damped.
_CLEAN = 0.04  # The error over the values' size. More noise than this can hide a bend.
_STRICTNESS = 3.0  # After n values, 1% more loss than the model's divides a favour by e^(0.03 n).


@inner
def favour_steady(
    design: Design, lines: Lines, scores: Scores, errors: Errors, own_loss: float, weights: Vector
) -> None:
    """Multiply each steady expert's weight by 1 + 1000 s⁴ exp(-3 n x), after n values.

    The suitability s is the least of 1 and three ratios: the values, the slope's t statistic and
    the series' cleanness, each over what is asked of it. The excess x is the part by which the
    expert's loss is above `own_loss`, the model's discounted loss at lead 1.
    """
    seen = lines.counts[0, 0]
    if not (own_loss > 0 and errors.usual[0] > 0 and seen > 0):
        return
    noise = math.sqrt(math.pi / 2) * errors.usual[0] / errors.masses[0]  # Its standard deviation.
    for line, squares in enumerate(lines.all_squares):
        t = abs(lines.slopes[line]) / math.sqrt(max(squares, 0.5)) / noise
        suits = min(seen / _ENOUGH_VALUES, t / _CLEAR_SLOPE, _CLEAN / relative_error(errors), 1.0)

        # With m values in each place, even a true season errs by 1 / 2m more than the noise.
        excused = design.line_periods[line] / (2 * seen) if line else 0.0
        k = line - len(lines.slopes)  # They are the last of the experts.
        excess = max((scores.behind[0, k] - max(scores.regret[0], 0.0)) / own_loss - excused, 0.0)
        doubt = math.exp(-_STRICTNESS * min(seen, MEMORY) * excess)
        weights[k] *= 1 + _LINE_FAVOUR * suits**4 * doubt


@inner
def favour_long_means(errors: Errors, weights: Vector) -> None:
    """Raise the long means' weights, where the errors are about as large as the values.

    There a few large values settle the square losses, and other experts lead by luck.
    """
    for k in LONG_MEANS:
        weights[k] *= 1 + _MEAN_FAVOUR * relative_error(errors) ** 8
