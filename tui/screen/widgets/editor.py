"""The model file's editor, which marks a fault at its line."""

import re
from functools import partial
from itertools import islice

from rich.text import Text
from textual import events
from textual.timer import Timer
from textual.widgets import TextArea
from textual.widgets.text_area import Edit, EditResult

from epiterm.core.models.written.syntax.source import ModelFileError
from epiterm.tui.plot.rows import words
from epiterm.tui.screen.messages import Act
from epiterm.tui.screen.styled import style_of
from epiterm.tui.state.explorer import Explorer
from epiterm.tui.state.panels.draft import Draft

_PAUSE_SECONDS = 0.3  # in the typing, after which the chart follows
_PARTS = re.compile(r'(?P<text>"[^"]*")|(?P<comment>#.*)|(?P<table>^\s*\[[\w.]+\])')
# TextArea also breaks lines at these characters, and TOML does not. So it holds a private-use character for each.
_SEPARATORS = "\v\f\x1c\x1d\x1e\x85\u2028\u2029"
_PRIVATE_USE = range(0x100000, 0x10FFFE)
_SEPARATOR_GLYPH = "¶"


def _choose_placeholders(text: str) -> str:
    """Return a character for each of `_SEPARATORS` that does not occur in `text`."""
    used = set(text)
    return "".join(islice((chr(code) for code in _PRIVATE_USE if chr(code) not in used), len(_SEPARATORS)))


class ModelEditor(TextArea):
    def __init__(self, explorer: Explorer) -> None:
        super().__init__(show_line_numbers=True, soft_wrap=False)
        self.cursor_blink = False  # an idle app sends nothing
        self.explorer = explorer
        self._loaded: tuple[Draft | None, str] = None, ""  # the draft, and its text when it was last in step with ours
        self._fault: tuple[int, int] | None = None
        self._pause: Timer | None = None
        self._titles = "", ""
        self._placeholders = _choose_placeholders("")

    def _hide_separators(self, text: str) -> str:
        return text.translate(str.maketrans(_SEPARATORS, self._placeholders))

    def _restore_separators(self, text: str) -> str:
        return text.translate(str.maketrans(self._placeholders, _SEPARATORS))

    @property
    def selected_text(self) -> str:
        return self._restore_separators(super().selected_text)

    def edit(self, edit: Edit) -> EditResult:
        edit.text = self._hide_separators(edit.text)
        return super().edit(edit)

    def get_line(self, line_index: int) -> Text:
        line, look = super().get_line(line_index), self.explorer.look
        line.plain = line.plain.translate(dict.fromkeys(map(ord, self._placeholders), _SEPARATOR_GLYPH))
        inks = {"text": look.good, "comment": look.faint, "table": look.accent}
        for part in _PARTS.finditer(line.plain):
            line.stylize(style_of(inks[str(part.lastgroup)]), *part.span())
        if self._fault and self._fault[0] == line_index:
            column = min(self._fault[1], max(len(line) - 1, 0))
            line.stylize(style_of(look.warning))
            line.stylize("underline")
            line.stylize("reverse", column, column + 1)
        return line

    def _condition(self, draft: Draft) -> str:
        if self.explorer.own_panel.is_overtaken:
            return "unsaved, and changed on disk"
        if not draft.is_safe:
            return "unsaved, with no copy kept"
        return "unsaved" if draft.is_unsaved else "saved"

    def show(self, draft: Draft) -> None:
        if self._loaded != (draft, draft.text):
            cursor = self.cursor_location if self._loaded[0] is draft else (0, 0)
            with self.prevent(TextArea.Changed):
                self._placeholders = _choose_placeholders(draft.text)
                self.load_text(self._hide_separators(draft.text))
            self.move_cursor(cursor)
            self._loaded = draft, draft.text
        error = self.explorer.own_panel.fault()
        is_here = isinstance(error, ModelFileError) and error.file == draft.path
        fault = (error.line - 1, error.column - 1) if is_here and isinstance(error, ModelFileError) else None
        if fault != self._fault:
            self._fault = fault
            self.notify_style_update()  # which drops the lines that it has drawn
            self.refresh()
        title, subtitle = words(draft.path, self.explorer.look), self._condition(draft)
        if fault:
            subtitle = f"✗ line {fault[0] + 1}, {subtitle}"
        if (title, subtitle) != self._titles:
            self._titles = title, subtitle
            self.border_title, self.border_subtitle = Text(title), Text(subtitle)

    def on_text_area_changed(self) -> None:
        """The text is kept at once, and read when the typing pauses."""
        draft = self._loaded[0]
        if draft is None or draft is not self.explorer.own_panel.draft:
            return
        draft.write(self._restore_separators(self.text))
        self._loaded = draft, draft.text
        if self._pause:
            self._pause.stop()
        read = Act(self.explorer.own_panel.read_again)
        self._pause = self.set_timer(_PAUSE_SECONDS, partial(self.post_message, read))

    def on_mouse_down(self, event: events.MouseDown) -> None:
        def take_the_keys() -> None:
            self.explorer.dialog, self.explorer.own_panel.is_writing = None, True

        self.post_message(Act(take_the_keys))
