"""Text that is drawn again only when it changes, and never read as markup."""

from collections.abc import Callable, Sequence

from rich.cells import cell_len
from textual.widgets import Static

from epiterm.tui.plot.look import Row
from epiterm.tui.screen.messages import Act
from epiterm.tui.screen.styled import as_text


class Line(Static):
    def __init__(self, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(id=id, classes=classes, markup=False)
        self._text = ""

    def show(self, text: str) -> None:
        if text != self._text:
            changes_size = self.styles.auto_dimensions and cell_len(text) != cell_len(self._text)
            self._text = text
            self.update(text, layout=changes_size)


class Lines(Static):
    """Rows that are wrapped already. They can be selected with the mouse, and a plain click does `clicked`."""

    def __init__(
        self, clicked: Callable[[], object] | None = None, id: str | None = None, classes: str | None = None
    ) -> None:
        super().__init__(id=id, classes=classes, markup=False)
        self._clicked = clicked
        self._rows: Sequence[Row] = ()
        self.height = -1

    def show(self, rows: Sequence[Row], height: int | None = None) -> None:
        """Without a `height`, the style sheet's holds."""
        if rows != self._rows:
            self._rows = rows
            self.update(as_text(rows), layout=False)
        if height is not None and height != self.height:
            self.height = self.styles.height = height

    def on_click(self) -> None:
        if self._clicked and not self.screen.get_selected_text():
            self.post_message(Act(self._clicked))
