"""The editor's text: recovery files, and the bytes that it saves."""

import codecs
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiterm.core import InputError
from epiterm.tui.state.panels import draft_store
from epiterm.tui.state.panels.draft import MAX_EDITOR_BYTES, Draft
from epiterm.tui.state.panels.draft_store import DraftStore
from support.examples.flu import MODEL

PATH = "flu.toml"


@pytest.fixture(autouse=True)
def model_file(own_folders):
    Path(PATH).write_text(MODEL)


def open_draft_with(text):
    draft = Draft(PATH)
    draft.write(text)
    return draft


def recover_all_texts():
    drafts = [Draft(PATH) for _ in range(3)]
    for draft in drafts:
        draft.close()
    return {draft.text for draft in drafts if draft.is_unsaved}


def test_two_editors_each_leave_their_own_text():
    for draft in (open_draft_with("first"), open_draft_with("second")):
        draft.close()
    assert recover_all_texts() == {"first", "second"}


def test_text_of_a_running_editor_is_not_offered_to_another():
    running = open_draft_with("first")
    assert (DraftStore(PATH).has_orphan(), Draft(PATH).text) == (False, MODEL)
    running.close()
    assert DraftStore(PATH).has_orphan()


@pytest.mark.parametrize("finish", [Draft.save, Draft.discard])
def test_finishing_in_one_editor_keeps_the_text_of_the_other(finish):
    first, second = open_draft_with("first"), open_draft_with("second")
    finish(second)
    first.close()
    assert recover_all_texts() == {"first"}


def test_saving_leaves_no_recovery_or_lock_file():
    open_draft_with("first").save()
    assert list(draft_store._get_drafts_directory().iterdir()) == []


def test_recovery_file_of_release_0_3_is_restored():
    directory = draft_store._get_drafts_directory()
    directory.mkdir(parents=True)
    record = {"file": PATH, "saved": MODEL, "text": "unsaved"}
    (directory / f"{draft_store._hash_path(PATH)}.json").write_text(json.dumps(record))
    assert recover_all_texts() == {"unsaved"}


COMMENT = "# Süd, Nord, Österreich und größere Städte überall\n"
ENCODERS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 little-endian": lambda text: codecs.BOM_UTF16_LE + text.encode("utf-16-le"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "mixed line endings": lambda text: text.replace("]\n", "]\r\n").replace("30\n", "30\r").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("encode", ENCODERS.values(), ids=ENCODERS)
def test_edit_changes_only_its_own_bytes(encode):
    Path(PATH).write_bytes(encode(COMMENT + MODEL))
    draft = Draft(PATH)
    draft.write(draft.text.replace("0.25", "0.125"))
    draft.save()
    assert Path(PATH).read_bytes() == encode(COMMENT + MODEL.replace("0.25", "0.125"))


def test_character_that_the_encoding_lacks_is_saved_as_utf_8():
    Path(PATH).write_bytes((COMMENT + MODEL).encode("cp1252"))
    open_draft_with(f"{COMMENT}# 東京\n{MODEL}").save()
    assert Path(PATH).read_text("utf-8") == f"{COMMENT}# 東京\n{MODEL}"


@given(st.lists(st.tuples(st.text("ab é\u2028\x85", min_size=1), st.sampled_from(["\n", "\r\n", "\r"]))))
def test_inserted_line_leaves_every_other_line_as_it_was(lines):
    original = COMMENT + MODEL + "".join(f"# {line}{ending}" for line, ending in lines)
    Path(PATH).write_bytes(original.encode())
    draft = Draft(PATH)
    draft.write(f"# new\n{draft.text}")
    draft.save()
    assert Path(PATH).read_bytes() == f"# new\n{original}".encode()


def test_file_past_the_size_limit_is_refused():
    Path(PATH).write_text("#" * (MAX_EDITOR_BYTES + 1))
    with pytest.raises(InputError, match="V opens your own editor"):
        Draft(PATH)


@pytest.mark.parametrize("comment", ["Süd", "café", COMMENT.strip()])
@pytest.mark.parametrize("title", ["España", "£5 ½", "Århus"])
def test_characters_typed_into_a_legacy_file_are_read_back(comment, title):
    Path(PATH).write_bytes(f"# {comment}\n{MODEL}".encode("cp1252"))
    draft = Draft(PATH)
    draft.write(f'title = "{title}"\n{draft.text}')
    draft.save()
    assert Draft(PATH).text == draft.text


def test_deleting_the_text_that_identified_the_encoding_keeps_the_rest_readable():
    comment = "# Zażółć gęślą jaźń, źródło danych: województwo łódzkie\n"
    Path(PATH).write_bytes(f'{comment}title = "Łódź"\n{MODEL}'.replace("\n", "\r\n").encode("cp1250"))
    draft = Draft(PATH)
    draft.write(draft.text.partition("\n")[2])
    draft.save()
    assert Draft(PATH).text == draft.text
    assert Path(PATH).read_bytes().endswith(b"}\r\n")
