"""What every one of our screens does when the window changes size."""

from textual import events
from textual.screen import Screen

from epiterm.tui.screen.messages import Stale


def follow_size(screen: Screen[None], event: events.Resize) -> None:
    """A screen tells itself of each size that it takes. With two such messages waiting, it would go from one size to
    the other for ever, so only the window's present size is taken.
    """
    if event.size != screen.app.size:
        event.prevent_default()
        event.stop()
        return
    screen.refresh()  # Textual's own repaint is dropped if it falls within a batch of updates
    screen.app.post_message(Stale())
