"""The last row: how far the work has come, and the keys that matter now."""

from dataclasses import dataclass

from epiterm.tui.state.actions import pinning
from epiterm.tui.state.dialogs import Prompt
from epiterm.tui.state.explorer import Explorer, Playback

Hint = tuple[str, str]  # a key, and what it does


@dataclass(frozen=True)
class Status:
    text: str
    fraction: float | None = None  # for the bar, while there is work or a playback
    is_warning: bool = False


def _work(explorer: Explorer) -> str:
    work = str(explorer.progress or "working")
    return f"settling: {work}" if explorer.is_refining else work


def _playback(explorer: Explorer, player: Playback) -> Status:
    line, count = player.timeline, len(player.timeline.scenario.steps)
    state = [f"step {line.index + 1}/{count}"]
    if line.speed != 1:
        state.append(f"×{line.speed:g}")
    is_held_up = line.motion == 1 or not (explorer.fresh or line.step.glide)
    if line.paused:
        state.append("paused")
    elif line.finished:
        state.append("the end")
    if explorer.busy and (line.paused or is_held_up or (explorer.progress and explorer.progress.waiting)):
        state.append(_work(explorer))
    return Status(" ".join(state), (line.index + line.fraction) / count)


def status(explorer: Explorer) -> Status:
    if explorer.player:
        return _playback(explorer, explorer.player)
    if explorer.busy:
        # Making room for the bar lays the screen out again, so quick work goes without it.
        return Status(_work(explorer), explorer.progress.fraction if explorer.progress else None)
    if explorer.panel.fault():
        return Status("the last good file", is_warning=True)
    if explorer.failure:
        return Status("no new result", is_warning=True)
    if explorer.task is not None and explorer.unfinished:
        return Status("stopped", is_warning=True)
    return Status(explorer.panel.status())


def _arrows(what: str) -> list[Hint]:
    return [("left", ""), ("right", what)]


def _is_typing(explorer: Explorer) -> bool:
    return isinstance(explorer.dialog, Prompt) and bool(explorer.dialog.control)


def last_hints(explorer: Explorer) -> list[Hint]:
    """Those that stand at the end of the row, however few others fit."""
    return [] if explorer.is_writing or _is_typing(explorer) else [("?", "help"), ("q", "quit")]


def hints(explorer: Explorer) -> list[Hint]:
    """The most useful first."""
    zoom = ("z", "back" if explorer.zoomed else "zoom")
    if explorer.player:
        line = explorer.player.timeline
        space = "play" if line.paused or line.finished else "pause"
        return [("escape", "take over"), ("space", space), *_arrows("step"), ("+", "faster"), ("-", "slower"), zoom]
    if _is_typing(explorer):
        return [("enter", "accept"), ("escape", "cancel")]
    if explorer.is_writing:
        return [("ctrl+s", "save"), ("escape", "close"), ("ctrl+o", "your own editor")]
    if explorer.panel.shown.showing.cursor:
        return [("escape", "end cursor"), *_arrows("move it")]
    pin = ("k", "unpin" if pinning.current_pin(explorer) else "pin")
    band = [("b", "band")] if explorer.drawing and len(explorer.drawing.banded) > 1 else []
    rest = [("p", "tour"), ("ctrl+p", "search"), *band, ("N", "size"), ("e", "export"), ("enter", "type")]
    rest += [("x", "cursor"), ("s", "save"), ("g", "fold"), ("t", "theme")]
    if explorer.zoomed:
        selected = explorer.panel.selected
        return [zoom, *_arrows(f"{selected.caption.strip()} {selected.text}"[:30]), pin, *rest]
    return [*explorer.panel.hints(), *_arrows("adjust"), pin, zoom, *rest]
