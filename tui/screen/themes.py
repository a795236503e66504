"""Our themes. Their colours are in xterm's table, so they look the same over SSH, where 256 is the usual number."""

from dataclasses import replace

from rich.segment import Segment
from rich.style import Style
from textual.color import Color
from textual.filter import LineFilter
from textual.theme import BUILTIN_THEMES, Theme

from epiterm.tui.plot.look import Look


def _theme(dark: bool, paper: str, side: str, rule: str, ink: str, faint: str, accent: str, warning: str) -> Theme:
    variables = {
        "border": accent,
        "border-blurred": rule,
        "text-muted": faint,
        "block-cursor-background": accent,
        "block-cursor-foreground": paper,
        "footer-background": paper,
        "footer-key-foreground": accent,
        "footer-description-foreground": faint,
        "scrollbar": rule,
        "scrollbar-background": paper,
        "scrollbar-background-hover": paper,
        "scrollbar-background-active": paper,
    }
    return Theme(
        f"epiterm-{'dark' if dark else 'light'}",
        primary=accent,
        accent=accent,
        warning=warning,
        foreground=ink,
        background=paper,
        surface=side,
        panel=side,
        dark=dark,
        variables=variables,
    )


def _basic_theme(shade: str, accent: str) -> Theme:
    """Textual's own for 16 colours, with an accent and borders that can be seen on the terminal's background."""
    theme = BUILTIN_THEMES[f"ansi-{shade}"]
    variables = {
        "border": accent,
        "border-blurred": "ansi_bright_black",
        "footer-key-foreground": accent,
        "scrollbar": "ansi_bright_black",
    }
    for chosen in ("block-cursor", "input-cursor", "input-selection", "screen-selection"):
        variables[f"{chosen}-background"] = accent
        variables[f"{chosen}-foreground"] = "ansi_black" if theme.dark else "ansi_bright_white"
    return replace(theme, primary=accent, accent=accent, variables=theme.variables | variables)


THEMES = (
    _basic_theme("dark", "ansi_bright_cyan"),
    _basic_theme("light", "ansi_blue"),
    _theme(True, "#000000", "#1c1c1c", "#4e4e4e", "#d0d0d0", "#949494", "#5fafff", "#ffaf5f"),
    _theme(False, "#ffffff", "#eeeeee", "#b2b2b2", "#262626", "#6c6c6c", "#005fd7", "#af5f00"),
)


def theme_for(look: Look) -> str:
    """With fewer than 256 colours, the terminal's own show."""
    return f"{'epiterm' if look.colours == 256 else 'ansi'}-{'dark' if look.dark else 'light'}"


class Reversing(LineFilter):
    """For a terminal with no colour: what stands on a colour, to show that it is chosen, is reversed instead."""

    _UNMARKED = (None, 0, 15)  # the default, black and white

    def _marked(self, style: Style | None) -> Style | None:
        is_chosen = style and style.bgcolor and style.bgcolor.number not in self._UNMARKED
        return style + Style(reverse=True) if style and is_chosen else style

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(text, self._marked(style), control) for text, style, control in segments]
