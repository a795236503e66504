"""Running a panel's task in the test's own process."""

from epiterm.core import InputError
from epiterm.core.declare.result import Result
from epiterm.core.engine.session import Session


def run_panel_task(panel):
    """Return the failure's message, or an empty string on success."""
    try:
        for item in panel.task().stream(Session()):
            if isinstance(item, Result):
                panel.shown.result = item
            else:
                panel.receive(item)
    except InputError as error:
        return panel.failed(str(error))
    return ""
