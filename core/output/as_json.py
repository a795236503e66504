"""Strict JSON: null for what is not finite, and no timings, so equal runs give equal bytes."""

import json
from collections.abc import Mapping
from typing import Any


def dumps(value: Mapping[str, Any] | list[Any]) -> str:
    """A line for each member, so that the small ones can be read without a tool."""
    if isinstance(value, list):
        return "[\n" + ",\n".join(json.dumps(each, allow_nan=False) for each in value) + "\n]\n"
    members = (f"{json.dumps(key)}: {json.dumps(each, allow_nan=False)}" for key, each in value.items())
    return "{" + ",\n ".join(members) + "}\n"
