"""Help in prose."""

from collections.abc import Sequence

from markdown_it import MarkdownIt
from textual.widgets import Markdown

from epiterm.tui.screen.styled import as_markdown
from epiterm.tui.state.dialogs import Section


def _parser() -> MarkdownIt:
    """It knows paragraphs and bold, so nothing in a model file can become a link."""
    return MarkdownIt("zero").enable(["emphasis", "escape"])


class Prose(Markdown):
    def __init__(self, sections: Sequence[Section] = ()) -> None:
        super().__init__(as_markdown(sections), parser_factory=_parser, open_links=False)
        self._sections = sections

    async def show(self, sections: Sequence[Section]) -> None:
        if sections != self._sections:
            self._sections = sections
            await self.update(as_markdown(sections))
