"""An app's sys.path, and whether a search of it would find what the zygote found."""

import os
import site
import sys

from . import native

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterable

PathFinder: "Any" = sys.modules["_frozen_importlib_external"].PathFinder
METADATA = (".dist-info", ".egg-info", ".egg-link")


class Zygote:
    configured: list[str]  # python.path
    # sys.path, without PYTHONPATH, before and after the place of the user's site directory.
    library: list[str]
    site: list[str]
    whole: list[str]
    allows_user_site: bool
    stamps: bytes


# The modules that python3 has before it puts the script's directory on the path.
early: set[str] = set()
# By top-level name: the full names that were not found.
missed: dict[str, set[str]] = {}
# By top-level name: where the zygote's path leads, which may be nowhere.
places: dict[str, tuple[str, ...]] = {}
listings: dict[str, set[str]] = {}
# By a directory of installed scripts, which is long: its stamp, and the entries that could matter.
script_directories: dict[str, tuple[bytes, set[str]]] = {}


def split(value: "bytes | None") -> list[str]:
    return [os.path.abspath(each) for each in os.fsdecode(value).split(":")] if value else []


def start(directories: list[str]) -> None:
    """Ahead of site."""
    own = split(os.environb.get(b"PYTHONPATH"))
    Zygote.configured = [os.path.abspath(each) for each in directories]
    Zygote.library = sys.path[len(own):]
    sys.path[:] = dict.fromkeys(own + Zygote.configured + Zygote.library)


def after_site(before: list[str]) -> None:
    """A directory that was on PYTHONPATH too still belongs among site's."""
    own = [each for each in site.getsitepackages() if each in before and os.path.isdir(each)]
    Zygote.site = [each for each in sys.path if each not in before] + own
    Zygote.whole = sys.path[:]
    Zygote.allows_user_site = sys.base_prefix in site.PREFIXES
    early.update(sys.modules)


def entries(directory: str) -> set[str]:
    try:
        return set(os.listdir(directory or "."))
    except (OSError, ValueError):
        return set()


def place_of(name: str, path: list[str]) -> tuple[str, ...]:
    """The module's file, or the directories of a namespace package."""
    spec = PathFinder._get_spec(name, path)
    return (spec.origin,) if spec.loader else tuple(spec.submodule_search_locations)


def is_found_without_path(name: str) -> bool:
    return name in sys.builtin_module_names or bool(sys.modules["_imp"].is_frozen(name))


def finish_preloading() -> None:
    for name in {each.partition(".")[0] for each in sys.modules} | missed.keys():
        if name != "__main__" and not is_found_without_path(name):
            places[name] = place_of(name, Zygote.whole)
    stamps = (native.stamp(each) + os.fsencode(each) + b"\0" for each in sorted(Zygote.whole))
    Zygote.stamps = native.watch(b"".join(stamps))
    listings.update((each, entries(each)) for each in Zygote.whole)
    for each in {os.path.dirname(sys.executable), "/usr/bin", "/usr/local/bin"}:
        stamp = native.stamp(each)
        names = (n for n in entries(each) if n.partition(".")[0] in places or n.endswith(METADATA))
        script_directories[each] = stamp, set(names)
        PathFinder._get_spec("-", [each])  # the finder lists it too
    # An entry that was missing would never be looked at again.
    for entry, finder in list(sys.path_importer_cache.items()):
        if finder is None and entry not in Zygote.library:
            del sys.path_importer_cache[entry]


def found_in(directories: "Iterable[str]") -> list[str]:
    """The top-level modules that came from these."""
    prefixes = tuple(each + "/" for each in directories)
    return [name for name, place in places.items() if place and place[0].startswith(prefixes)]


def find_user_site(variables: dict[bytes, bytes], is_wanted: bool) -> "str | None":
    """It need not exist."""
    site.USER_BASE = site.USER_SITE = None
    # What site would work out, through a dozen calls.
    home = variables.get(b"HOME")
    if home and home.isascii() and b"PYTHONUSERBASE" not in variables:
        site.USER_BASE = home.decode().rstrip("/") + "/.local"
    site.ENABLE_USER_SITE = Zygote.allows_user_site and is_wanted
    directory = site.getusersitepackages()
    return directory if site.ENABLE_USER_SITE else None


def lines_of(path: str) -> list[str]:
    try:
        with open(path, "rb") as file:
            return os.fsdecode(file.read()).splitlines()
    except OSError:
        return []


def directories_of_site(directory: str) -> list[str]:
    """What site.addsitedir() would add, short of running anything."""
    found = [directory]
    for name in sorted(each for each in entries(directory) if each.endswith(".pth")):
        lines = (line.rstrip() for line in lines_of(f"{directory}/{name}"))
        paths = (line for line in lines if line and not line.startswith(("#", "import ")))
        found += (os.path.abspath(os.path.join(directory, each)) for each in paths)
    return found


def find_news(directories: "Iterable[str]") -> dict[str, set[str]]:
    """By directory, the entries that the zygote has not seen at that place in the path."""
    news = {}
    for each in directories:
        known = script_directories.get(each)
        news[each] = known[1] if known and known[0] == native.stamp(each) else entries(each)
    for each in native.find_changed(Zygote.stamps):
        news.setdefault(each, entries(each) ^ listings[each])
    return news


def is_mere_directory(name: str, place: tuple[str, ...]) -> bool:
    """Any directory is a namespace package, but the import that failed would fail in it too."""
    if name in sys.modules or not all(map(os.path.isdir, place)):
        return False
    inner = {each.split(".")[1] for each in missed.get(name, ()) if "." in each}
    return not any(each.partition(".")[0] in inner for where in place for each in entries(where))


def find_other_place(name: str, path: list[str]) -> "tuple[str, ...] | None":
    """Where this path leads, if that is not where the zygote's did."""
    place = place_of(name, path)
    if place == places[name] or (place and is_mere_directory(name, place)):
        return None
    here, there = ([os.path.realpath(each) for each in one] for one in (place, places[name]))
    return None if here == there else place


def suspects(news: dict[str, set[str]]) -> list[str]:
    """The top-level names that these entries may stand for. An archive may hold any."""
    if any(not names and os.path.isfile(directory) for directory, names in news.items()):
        return sorted(places)
    stems = {each.partition(".")[0] for names in news.values() for each in names}
    return sorted(each for each in stems if each in places)


def declares_plugins(metadata: str) -> bool:
    groups = {line for line in lines_of(f"{metadata}/entry_points.txt") if line.startswith("[")}
    return bool(groups - {"[console_scripts]", "[gui_scripts]"})
