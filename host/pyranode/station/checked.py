"""Validation of settings, with errors that name the key and the remedy.

A field's `description` is its remedy: it finishes the sentence "Give ...". Where an error is in no
field, the docstring of the `Settings` class takes that place, so users can see it.
"""

import difflib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from pyranode.errors import PyranodeError


class Settings(BaseModel):
    """A group of a user's settings."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class CannotBeError(ValueError):
    """Raised by a validator to get the usual message: KEY cannot be VALUE. Give DESCRIPTION."""


S = TypeVar("S", bound=Settings)


def _group_in(annotation: Any) -> type[Settings] | None:
    """Return the first `Settings` class within a type annotation, such as `list[Plane]`."""
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return annotation
    return next(filter(None, map(_group_in, get_args(annotation))), None)


def _fields(group: type[Settings]) -> dict[str, FieldInfo]:
    return {field.alias or name: field for name, field in group.model_fields.items()}


def _explain(group: type[Settings], error: ErrorDetails, label: Callable[[str], str]) -> str:
    """Return one of pydantic's errors as a message with the key, the cause and the remedy."""
    path = error["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)
    key = label(key.lstrip(".").removesuffix(".[key]"))
    if error["type"] == "value_error" and not isinstance(error["ctx"]["error"], CannotBeError):
        reason = str(error["ctx"]["error"])
        return f"{key}: {reason}" if path else reason

    field, owner = None, group
    for part in path:
        if part in _fields(group):
            field, owner = _fields(group)[str(part)], group
            group = _group_in(field.annotation) or group
    if error["type"] == "extra_forbidden":
        known = [name for name, each in _fields(group).items() if each.init is not False]
        close = difflib.get_close_matches(str(path[-1]).lower(), known, 1)
        remedy = f"Did you mean {close[0]}?" if close else f"Use {', '.join(known)}."
        return f"{key} is not a setting. {remedy}"
    remedy = f"Give {field.description if field else owner.__doc__}."
    if error["type"] == "missing":
        return f"{key} is missing. {remedy}"
    if field and not field.repr:  # a secret, or a group that holds one
        return f"{key} is not valid. {remedy}"
    return f"{key} cannot be {error['input']!r:.60}. {remedy}"


def checked(group: type[S], values: Mapping[str, Any], label: Callable[[str], str] = str) -> S:
    """Return `values` as validated settings of the class `group`, or raise PyranodeError.

    `label` turns a key into the name that the user knows, such as a command's option.
    """
    try:
        return group.model_validate(values)
    except ValidationError as failure:
        # A misspelt key also shows as a missing one, and is the better thing to report.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise PyranodeError(_explain(group, error, label)) from None


def last_part(key: str) -> str:
    """Return a key without its groups, as a function's argument: `tilt` for `planes[1].tilt`."""
    return key.rpartition(".")[2]
