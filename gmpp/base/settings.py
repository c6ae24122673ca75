"""A model's settings: the arguments that made it, how they are shown, and how they are changed."""

import difflib
import inspect
from functools import cache
from typing import Any, ClassVar

import numpy as np


class Configured:
    """An object that keeps each argument of its constructor as an attribute of that name.

    Assigning one checks it as the constructor would, and then takes effect or raises.
    """

    __signature__: ClassVar[inspect.Signature]
    _adjustable: ClassVar[tuple[str, ...]] = ("level",)  # What may change once rows are learned.
    _learned: ClassVar[set[str]] = set()  # The attributes that such a change leaves alone.

    def __init_subclass__(cls, **options: object) -> None:
        """Let `help` open with the arguments and their defaults. The docstring has the types."""
        super().__init_subclass__(**options)
        _, *arguments = inspect.signature(cls.__init__).parameters.values()
        cls.__signature__ = inspect.Signature([a.replace(annotation=a.empty) for a in arguments])

    def __setattr__(self, name: str, value: object) -> None:
        own_class: type = type(self)
        if name not in self.__dict__ or name not in _setting_names(own_class):
            if name not in self.__dict__:
                _refuse_misspelling(own_class, name)
            super().__setattr__(name, value)
            return
        kind = self._kind()
        if name not in kind.__signature__.parameters:
            raise AttributeError(f"{kind.__name__} has no setting {name}")
        if self._has_learned() and name not in self._adjustable:
            raise AttributeError(
                f"{name} cannot change once the model has seen a row; make a new {kind.__name__}"
            )
        rebuilt = vars(kind(**{**self._chosen(), name: value}))
        self.__dict__.update({key: rebuilt[key] for key in rebuilt.keys() - self._learned})

    @property
    def steps(self) -> int:
        raise NotImplementedError

    def _has_learned(self) -> bool:
        return self.steps > 0

    def _kind(self) -> type["Configured"]:
        """The class, or the one of ours that a user's class derives from."""
        return _our_classes(type(self))[0]

    def _settings(self) -> dict[str, Any]:
        """The arguments that would construct this model afresh."""
        return {name: getattr(self, name) for name in self._kind().__signature__.parameters}

    def _derived_defaults(self) -> dict[str, object]:
        """The defaults that follow from other settings, and are None in the signature."""
        return {}

    def _chosen(self) -> dict[str, Any]:
        """The settings that are not at their defaults."""
        arguments = self._kind().__signature__.parameters
        defaults: dict[str, Any] = {name: argument.default for name, argument in arguments.items()}
        defaults |= self._derived_defaults()
        settings = self._settings().items()
        return {name: own for name, own in settings if not np.array_equal(own, defaults[name])}

    def __repr__(self) -> str:
        """The call that would make this model, and the steps that it has taken since."""
        chosen = ", ".join(f"{name}={value!r}" for name, value in self._chosen().items())
        call = f"{type(self).__name__}({chosen})"
        steps = "1 step" if self.steps == 1 else f"{self.steps:,} steps"
        return f"<{call} after {steps}>" if self.steps else call


def _our_classes(kind: type) -> list[type[Configured]]:
    ours = (base for base in kind.__mro__ if base.__module__.startswith("gmpp."))
    return [base for base in ours if issubclass(base, Configured) and base is not Configured]


@cache
def _refuse_misspelling(kind: type, name: str) -> None:
    """A new attribute that is named nearly as a setting is would be taken, and have no effect."""
    names = _setting_names(kind)
    if name.startswith("_") or name in names or not kind.__module__.startswith("gmpp."):
        return
    for near in difflib.get_close_matches(name.lower(), names, 1, 0.8):
        raise AttributeError(f"{kind.__name__} has no setting {name}; did you mean {near}?")


@cache
def _setting_names(kind: type) -> set[str]:
    return {name for base in _our_classes(kind) for name in base.__signature__.parameters}
