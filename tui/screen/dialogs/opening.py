"""Which screen shows which dialog."""

from typing import Any

from epiterm.tui.screen.dialogs.entering import FileScreen, PickerScreen, PromptScreen
from epiterm.tui.screen.dialogs.modal import DialogScreen
from epiterm.tui.screen.dialogs.reading import ConfirmationScreen, PageScreen
from epiterm.tui.state.dialogs import Confirmation, Dialog, FilePicker, Page, Picker, Prompt
from epiterm.tui.state.explorer import Explorer


def screen_for(dialog: Dialog, explorer: Explorer) -> DialogScreen[Any] | None:
    """None for what is asked in a control's own row."""
    match dialog:
        case Page():
            return PageScreen(dialog, explorer)
        case Confirmation():
            return ConfirmationScreen(dialog, explorer)
        case FilePicker():
            return FileScreen(dialog, explorer)
        case Picker():
            return PickerScreen(dialog, explorer)
        case Prompt(control=""):
            return PromptScreen(dialog, explorer)
    return None
