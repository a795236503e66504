"""Which cases of a slow test are run every time, and which are left to `make test-long`."""

import pytest


def mostly_long(*cases, usual=1):
    """The first `usual` cases as they are, and the rest marked as long."""
    rest = (case if isinstance(case, tuple) else (case,) for case in cases[usual:])
    return [*cases[:usual], *(pytest.param(*case, marks=pytest.mark.long) for case in rest)]
