"""The standard library's CSV parser without its limit of 128 kB on a field.

`csv.field_size_limit` is state of the `_csv` module, and the public API must not change global state. So the limit is
raised on a private instance of that module.
"""

import importlib.util
from typing import Any

_MAX_FIELD_LENGTH = 2**26  # characters; it bounds the memory that an unclosed quotation mark can take


def _load_module() -> Any:
    spec = importlib.util.find_spec("_csv")
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(_MAX_FIELD_LENGTH)
    return module


_module = _load_module()
CsvError = _module.Error
create_reader = _module.reader
