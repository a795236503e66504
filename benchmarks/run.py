"""Prints the table of docs/benchmarks.md. Name some of PARTS to run only those."""

import os
import platform
import sys
from importlib import import_module
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "tests"))

PARTS = ("peers", "groups", "patches", "scaling", "infectivity", "networks", "screen", "verdicts", "fitting", "rt")
PARTS += ("exact_fitting", "fit_coverage", "exact_fit_calibration", "memory")

if __name__ == "__main__":
    print(f"{platform.platform()}, {os.process_cpu_count()} cores, Python {platform.python_version()}\n")
    print("| work | measured | target | |\n|---|---|---|---|")
    for name in sys.argv[1:] or PARTS:
        for figure in import_module(name).figures():
            print(figure.row(), flush=True)
