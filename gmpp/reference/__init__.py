"""V'yugin and Trunov, "Prediction of Locally Stationary Data Using Expert Advice", in NumPy.

Read `algorithms` first, then `kinds`, `losses`, `weights`, `experts` and `densities`. The other
files go beyond the paper: `learning` experts, the `rivals` with their `screen`, the `cap` on the
pool, and `guards`. The folder needs only NumPy and SciPy, and works alone. It checks no input.
"""

from .algorithms import aa, fixed_share, gmpp, mpp
from .experts import ridge, student
from .kinds import Expert, Kind
from .learning import learning_gmpp
from .losses import Brier, Log, Square

__all__ = [
    "Brier",
    "Expert",
    "Kind",
    "Log",
    "Square",
    "aa",
    "fixed_share",
    "gmpp",
    "learning_gmpp",
    "mpp",
    "ridge",
    "student",
]
