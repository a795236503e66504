"""Where scenarios are found: among the built-in ones, in the user's config folder, or at a path."""

import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

import platformdirs

from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.deadline import abandon_after_deadline
from epiterm.core.base.errors import InputError, unknown
from epiterm.presets.scenario import Scenario, load_scenario

BUILT_IN = Path(__file__).with_name("builtin")


def user_folder() -> Path:
    return Path(platformdirs.user_config_dir("epiterm")) / "presets"


def preset_paths() -> dict[str, Path]:
    """By name. A user's file hides a built-in one of the same name."""
    folders = (BUILT_IN, user_folder().parent, user_folder())
    return {
        path.stem: path
        for folder in folders
        if os.access(folder, os.R_OK)
        for path in sorted(folder.glob("*.toml"))
        if os.path.isfile(path)
    }


def find_scenario(name: str) -> Scenario:
    """A preset by its name, or else a file."""
    paths = preset_paths()
    if name in paths and paths[name].parent == BUILT_IN:
        return _built_in(paths[name])
    if name in paths:
        return load_scenario(str(paths[name]))
    if "/" in name or name.endswith(".toml") or os.path.exists(name):
        return load_scenario(name)
    raise unknown("preset", name, paths)


@cache
def _built_in(path: Path) -> Scenario:
    return load_scenario(str(path))


def _load_preset(path: Path) -> Scenario | None:
    if path.parent == BUILT_IN:
        return _built_in(path)
    with abandon_after_deadline():
        checkpoint()
        return load_scenario(str(path))
    return None


class PresetListing(NamedTuple):
    scenarios: list[Scenario]  # the tour first, and then model by model
    errors: list[str]  # one for each file that does not load
    deferred_names: list[str]  # of the user's files that did not load before the explorer's deadline


def all_scenarios() -> PresetListing:
    listing = PresetListing([], [], [])
    paths = preset_paths()
    for name in sorted(paths, key=lambda name: paths[name].parent == BUILT_IN):  # the user's first, for the deadline
        try:
            if scenario := _load_preset(paths[name]):
                listing.scenarios.append(scenario)
            else:
                listing.deferred_names.append(name)
        except InputError as error:
            listing.errors.append(str(error))
    listing.scenarios.sort(key=lambda each: (each.name != "tour", each.start.request.model.order, each.name))
    return listing
