"""Module paths of earlier releases, which users' programs, pickles and saved reports name.

Importing one gives an empty module that looks each name up where it lives today.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# A released folder, today's, and the modules that went from one to the other. "a>b" was renamed,
# and one that was split is listed with each of its parts. All are within `gmpp`.
_MOVES = [
    ("", "", "auto>applied.automix core>models display>base io>applied.tables storage>base"),
    ("", "", "arrays>base.arrays job>applied.pipeline series>applied.autoseries"),
    ("applied.automix", "theory", "guarantee>tuning_free"),
    ("applied.autogmpp", "applied.autogmpp", "drift>migration history>migration"),
    ("applied.autogmpp", "applied.autogmpp", "members>names members>migration regimes>migration"),
    ("auto", "", "loading"),
    ("auto", "applied.automix", "bias blends guard mixer recent screen tracker models>automix"),
    ("auto", "applied.automix", "intervals>conformal loss>pinball"),
    ("auto", "applied.autogmpp", "river models>autogmpp"),
    ("auto", "applied.autogmpp", "drift>migration members>names members>migration"),
    ("auto", "applied.autogmpp", "regimes>migration"),
    ("auto", "applied.automix", "migration blends>migration guard>migration"),
    ("auto", "applied.automix", "history>migration mixer>migration"),
    ("core", "base", "checks inputs model progress run"),
    ("core", "base", "archive>saved_format files>atomic saving>model_header"),
    ("core", "models", "aggregator experts fixed growing mixing schedules step>loss_options"),
    ("core", "reference", "mixing>weights schedules>weights step>losses step>algorithms"),
    ("display", "", "notebook>experiments.runner.execution style>base.style"),
    ("experiments", "applied", "hedging>autoseries.reference rules>automix.reference"),
    ("experiments", "applied.evaluation", "ablation competitions games rivals"),
    ("experiments", "applied.evaluation", "series>datasets tables>hard_tables"),
    ("experiments", "experiments.figures", "plots results sketches"),
    ("experiments", "experiments.runner", "fingerprint record reproduce sweeps"),
    ("experiments", "experiments.runner", "notebooks>reproduce notebooks>execution"),
    ("io", "applied.calendar", "finding>time_columns"),
    ("io", "applied.tables", "body dates frames header layouts limits numbers columns>column"),
    ("io", "applied.tables", "output spelling table text times words workbook files>reading"),
    ("job", "applied", "plan book>state.series_history ledger>state.state_file"),
    ("job", "applied.calendar", "calendars holidays zones choice>infer clock>time_axis"),
    ("job", "applied.calendar", "order>sorting"),
    ("job", "applied.forecasters", "effects seasonal seasonal>regression compiling>warm_up"),
    ("job", "applied.forecasters", "levels>quantile_names rows>base rowwise>by_row"),
    ("job", "applied.pipeline", "api batch command forecasting views>findings"),
    ("job", "applied.pipeline", "columns>roles columns>model_inputs"),
    ("job", "applied.report", "result scores summary forecasting>forecasts"),
    ("job", "applied.report", "plots>charts report>notebook"),
    ("kernels", "", "cache>base.cache jit>base.compiling notes>kernels.outputs"),
    ("models", "base", "checks inputs model progress run saving>model_header"),
    ("models", "models", "losses>loss_options pool>steps"),
    ("series", "applied.autoseries", "design engine filters intervals leads smoothers"),
    ("series", "applied.autoseries", "engine>migration model>autoseries"),
    ("series", "applied.autoseries", "sums>weighting weights>weighting"),
    ("storage", "base", "archive>saved_format files>atomic"),
    ("theory", "models", "replay"),
]

MODULES: dict[str, str] = {}  # A released module, and the modules that hold its contents.
for _old, _new, _moves in _MOVES:
    for _names in (move.split(">") for move in _moves.split()):
        _path, _home = f"{_old}.{_names[0]}".lstrip("."), f"{_new}.{_names[-1]}".lstrip(".")
        MODULES[_path] = f"{MODULES.get(_path, '')} {_home}".lstrip()

# A name that such a module had, and what it is called today.
NAMES = {
    "series.engine.State": "OldState",
    "applied.autogmpp.members.Ensemble": "OldEnsemble",
    "applied.autogmpp.regimes.Regimes": "OldRegimes",
    "auto.blends.Blends": "OldBlends",
    "auto.drift.Regressions": "ForgettingFits",
    "auto.guard.Guard": "OldGuard",
    "auto.history.History": "OldHistory",
    "auto.members.Ensemble": "OldEnsemble",
    "auto.mixer.Mixer": "OldMixer",
    "auto.regimes.Regimes": "OldRegimes",
    "core.mixing._by_age": "increasing",
    "core.mixing._by_inverse_age": "decaying",
    "core.mixing._start": "start",
    "job.clock.Clock": "TimeAxis",
}


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> object:
        old = f"{self.__name__}.{name}".removeprefix("gmpp.")
        if old in MODULES:
            return import_module(f"gmpp.{old}")
        if name == "__all__":
            return [known for known in dir(self) if not known.startswith("_")]
        if not name.startswith("__"):
            today = NAMES.get(old, name)
            for home in self._homes():
                if hasattr(home, today):
                    return getattr(home, today)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        homes = self._homes()
        return sorted({name for home in homes for name in getattr(home, "__all__", dir(home))})

    def __reduce__(self) -> tuple[object, ...]:
        """By name, as cloudpickle sends a plain module. It does not know a subclass for one."""
        return import_module, (self.__name__,)

    def _homes(self) -> list[ModuleType]:
        homes = MODULES[self.__name__.removeprefix("gmpp.")]
        return [import_module(f"gmpp.{home}") for home in homes.split()]


class _Importer:
    """Python's finder and loader of the paths in `MODULES`."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        if package != "gmpp" or rest not in MODULES:
            return None
        is_package = any(other.startswith(f"{rest}.") for other in MODULES)
        return ModuleSpec(name, self, is_package=is_package)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _OldModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """An old module has no code of its own."""


# It goes ahead of Python's own finder, since an upgrade may leave an old folder's cache behind.
sys.meta_path.insert(0, _Importer())
