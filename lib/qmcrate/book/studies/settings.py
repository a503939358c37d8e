"""The settings that a reader can give `qmcrate reproduce`, and how two runs differ in them."""

from collections.abc import Mapping
from typing import Any

from qmcrate.base import inputs
from qmcrate.integrands.pde.field import MaternField

Settings = dict[str, Any]

# Each is also a parameter of some chapters, and means the same there.
_OF_THE_FIELD = "nu", "length", "order", "gamma"
ADJUSTABLE = "seed", "scrambles", "bits", "centred", *_OF_THE_FIELD, "cells", "log2_pilot"


def adjustable_part(settings: Settings) -> Settings:
    """Return those of a study's settings that a reader can change, by their names."""
    every = settings | settings.get("field", {})
    return {name: every[name] for name in ADJUSTABLE if name in every}


def adjusted(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """Return a study's settings with a reader's changes. It skips those it has no use for."""
    result = settings | {name: value for name, value in changes.items() if name in settings}
    largest = max(result["log2_n"])
    why = f"these profiles use up to 2^{largest} different points"
    inputs.integer("bits", result["bits"], largest, 52, why)
    of_the_field = {name: changes[name] for name in _OF_THE_FIELD if name in changes}
    if "field" in settings and of_the_field:
        # As in the chapters, the extended domain suits the covariance unless it is given.
        field = settings["field"] | {"gamma": None} | of_the_field
        field["gamma"] = MaternField(terms=1, **field).gamma
        result["field"] = field
    return result


def differences(own: Settings, other: Settings) -> Settings:
    """Return those of `own` adjustable settings to which `other` gives another value."""
    theirs = adjustable_part(other)
    return {
        name: value
        for name, value in adjustable_part(own).items()
        if theirs.get(name, value) != value
    }


def in_words(settings: Settings) -> str:
    """Write settings as in "seed = 1, bits = 52"."""
    return ", ".join(f"{name} = {value}" for name, value in settings.items())
