"""Keyword-only fields for dataclasses, which Python has itself only from 3.10."""

from __future__ import annotations

import dataclasses
import functools
import inspect
from typing import Any, TypeVar

Settings = TypeVar("Settings", bound=type)

# As a field's metadata. A base class can then gain the field without moving its subclasses' released arguments.
KEYWORD_ONLY = {"keyword_only": True}


def with_keyword_only_fields(cls: Settings) -> Settings:
    """Goes above `@dataclass`, on every class that has or inherits such a field."""
    generated = vars(cls)["__init__"]
    late = [field.name for field in dataclasses.fields(cls) if field.metadata.get("keyword_only")]
    parameters = inspect.signature(generated).parameters
    signature = inspect.Signature(
        [parameter for name, parameter in parameters.items() if name not in late]
        + [parameters[name].replace(kind=inspect.Parameter.KEYWORD_ONLY) for name in late]
    )

    @functools.wraps(generated)
    def initialise(*arguments: Any, **keywords: Any) -> None:
        generated(**signature.bind(*arguments, **keywords).arguments)

    vars(initialise)["__signature__"] = signature
    type.__setattr__(cls, "__init__", initialise)
    return cls
