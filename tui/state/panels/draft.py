"""A model file's text while it is edited in the app."""

import os
from contextlib import suppress

from epiterm.core.base.errors import EpitermError, InputError
from epiterm.core.base.text import quoted
from epiterm.core.models.written.reading import read_bytes, read_text
from epiterm.core.output.files import write_atomically
from epiterm.tui.state.panels.draft_encoding import encode_like
from epiterm.tui.state.panels.draft_store import DraftStore

MAX_EDITOR_BYTES = 10**6  # every key press writes the whole text to its recovery file


class Draft:
    def __init__(self, path: str) -> None:
        """Start from the newest text that an editor left unsaved, or else from the file."""
        if len(read_bytes(path)) > MAX_EDITOR_BYTES:
            limit = f"{MAX_EDITOR_BYTES / 1e6:g} MB"
            raise InputError(f"{quoted(path, 200)} exceeds this editor's limit of {limit}: V opens your own editor.")
        self.path = path
        self.is_safe = True  # the unsaved text has a copy on disk
        self._store = DraftStore(path)
        disk_text = read_text(path)
        # `saved` is the file's text when the editing began.
        self.saved, self.text = self._store.adopt_orphan(disk_text) or (disk_text, disk_text)

    @property
    def is_unsaved(self) -> bool:
        return self.text != self.saved

    def _on_disk(self) -> str | None:
        try:
            return read_text(self.path)
        except InputError:
            return None

    @property
    def is_overtaken(self) -> bool:
        """Whether saving would overwrite a change that something else has made."""
        return os.path.exists(os.path.expanduser(self.path)) and self._on_disk() not in (self.saved, self.text)

    def follow_disk(self) -> None:
        """A change on disk is taken, unless there is unsaved text to lose."""
        if not self.is_unsaved and (text := self._on_disk()) is not None:
            self.saved = self.text = text

    def write(self, text: str) -> None:
        self.text = text
        try:
            if self.is_unsaved:
                self._store.write(self.saved, text)
            else:
                self._store.delete()
        except OSError, EpitermError:
            self.is_safe = not self.is_unsaved
        else:
            self.is_safe = True

    def _encode_text(self) -> bytes:
        """Use the encoding of the file on disk, or UTF-8 if that file is gone or is not text."""
        try:
            utf8_content = self.text.encode()
        except UnicodeError:
            raise InputError(f"cannot write {quoted(self.path, 200)}: some of its text is not Unicode.") from None
        with suppress(InputError, UnicodeError):
            return encode_like(read_bytes(self.path), self.text)
        return utf8_content

    def save(self, path: str | None = None) -> None:
        """Write the text to `path`, or else to its own file."""
        write_atomically(path or self.path, self._encode_text())
        self.saved = self.text
        self.write(self.text)

    def discard(self) -> None:
        self.write(self.saved)
        self.follow_disk()

    def close(self) -> None:
        """Leave any unsaved text for the next editor to restore."""
        self._store.close()
