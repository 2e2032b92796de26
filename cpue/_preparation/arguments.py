"""Arguments of the wrong type, which only Python callers can give."""

from dataclasses import fields
from numbers import Integral, Real

import numpy as np

from cpue._common.errors import InputError, check_whole
from cpue._model.setup import Options


def check_switch(name: str, value: object) -> None:
    """Any text is true to Python, so sdmTMB's spatial="off" would leave the field on."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"`{name}` must be True or False, not {value!r}.")


def check_types(options: Options) -> None:
    for field in fields(options):
        if isinstance(field.default, bool):
            check_switch(field.name, getattr(options, field.name))
    check_whole("--seed", options.seed, 0)
    if not isinstance(options.knots, Integral):
        check_whole("--knots", options.knots, 3)
    if not isinstance(options.cluster_weight, Real):
        raise InputError(f"--cluster-weight must be a number, such as 0.1, not {options.cluster_weight!r}.")
    if not isinstance(options.weights, str | None):
        raise InputError(
            "--weights takes the name of a column. Put the weights in the logbook, and name them."
        )
