"""Results as the dicts, lists, strings and numbers that JSON holds, with None for what is not finite."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from epiterm.core.declare.charts import Axis, Mark


def plain_data(value: Any) -> Any:
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if is_dataclass(value):
        kind = {} if isinstance(value, Axis | Mark) else {"kind": type(value).__name__.lower()}
        return kind | {each.name: plain_data(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, np.ndarray):
        cells = value.astype(float).astype(object)
        cells[~np.isfinite(value)] = None
        return cells.tolist()
    if isinstance(value, Mapping):
        return {key: plain_data(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
