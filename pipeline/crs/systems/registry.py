"""Find a system by id, number, name or CRS."""

import functools
import os
import re
from collections import defaultdict
from collections.abc import Iterable

from ...base.errors import TRY_IDENTIFY, InputError, UsageError, did_you_mean, listed
from ...base.notation.names import name_key, name_keys
from .system import System
from .systems_file import AliasedSystem, further_systems, prussian_systems, read_systems

_CRS_SYNTAX = re.compile(
    r"[A-Za-z_]+ ?: ?\w+(\+\w+)?$"  # EPSG:3068, or EPSG:3068+5783
    r"|urn:|https?:"
    r"|\+?(proj|init)=|\+"  # a PROJ string
    r"|\w+ ?[\[(]"  # WKT
    r"|\{"  # PROJJSON
)
# The ids that a user's system may not have, because they already mean something.
_RESERVED = re.compile(r"geographic$|nearest$|column:|epsg:|esri:|prussia-([1-9]|[1-3]\d|40)$")
# Without this ending, a Prussian system's name is its short name: "Köln, Dom" is also "Köln".
_NAME_ENDING = re.compile(r",.*| I$")

_Index = dict[str, list[str]]  # for each spelling, the ids of the systems that have it


def looks_like_crs(text: str) -> bool:
    """Tell whether text is written as an authority code, a PROJ string, WKT or PROJJSON."""
    return _CRS_SYNTAX.match(text) is not None


class Registry:
    """The systems that a run can name: the Prussian ones and a user's.

    An id wins over a number or a name. The further built-in systems, such as Bavaria's, are in a
    registry of their own (`is_further`), which is asked only when nothing here matches.
    """

    def __init__(self, own: Iterable[AliasedSystem] = (), is_further: bool = False) -> None:
        self._with_aliases = [*own] if is_further else [*prussian_systems(), *own]
        self._is_further = is_further
        self.by_id = {system.id: system for system, _ in self._with_aliases}
        self.own = [system for system in self.by_id.values() if system.number is None]

    @classmethod
    def load(cls, path: str | None) -> "Registry":
        """Make a registry of the built-in systems, and of those in a systems file if given."""
        own = read_systems(path) if path else []
        for system, _ in own:
            if _RESERVED.match(system.id.lower()):
                raise InputError(
                    f"{path}: the id {system.id!r} is built in; choose another",
                    code="bad_systems_file",
                )
        return cls(own)

    def including(self, stored: Iterable[System]) -> "Registry":
        """Give a registry with more systems, which replace any that have the same id.

        An earlier output carries its systems' definitions, and must be read with those.
        """
        changed: list[AliasedSystem] = [
            (system, []) for system in stored if self.by_id.get(system.id) != system
        ]
        if not changed:
            return self
        own = self._with_aliases[len(prussian_systems()) :]
        return Registry([*own, *changed])

    def candidates(self, value: object) -> list[System]:
        """List every system that a value can mean: none, one, or several with the same name.

        A Cassini CRS that we cannot compute raises `UsageError`.
        """
        text = str(value).strip()
        if text in self.by_id:
            return [self.by_id[text]]
        key = name_key(text)
        if found := self._ids.get(key) or self._names.get(key):
            return [self.by_id[id] for id in found]
        if looks_like_crs(text) and (cassini := _system_of_cassini_crs(text)):
            return [cassini]
        return [] if self._is_further else _further().candidates(text)

    def find(self, value: object) -> System:
        """Find the one system that a value means; refuse a value that means none, or several."""
        found = [value] if isinstance(value, System) else self.candidates(value)
        if len(found) > 1:
            choices = (f"{s.id} ({s.name}, {s.lat:.2f}°, {s.lon:.2f}°)" for s in found)
            raise UsageError(
                f"{value!r} is ambiguous: {listed(choices)}; give the id", code="ambiguous_system"
            )
        if found:
            return found[0]
        text = str(value)
        if looks_like_crs(text):
            raise UsageError(
                f"{text[:200]!r} is not a Cassini-Soldner system that PROJ knows",
                code="no_such_system",
            )
        known = [*self.by_id.values(), *_further().by_id.values()]
        hint = did_you_mean(text, [name for system in known for name in (system.id, system.name)])
        if text.isdecimal() and len(text) > 3:
            hint = f" (did you mean 'EPSG:{text}'?)"
        raise UsageError(
            f"unknown system {text!r}{hint}; `soldner systems` lists them, and {TRY_IDENTIFY}",
            code="no_such_system",
        )

    def search(self, text: str) -> list[System]:
        """List the systems whose id, name or country holds the text; a number means that one."""
        key = name_key(text)
        if key.isdecimal() and (numbered := self.candidates(key)):
            return numbered
        found = {id for id, system in self.by_id.items() if key in name_key(_country(system))}
        for spelling, ids in [*self._ids.items(), *self._names.items()]:
            if key in spelling:
                found.update(ids)
        systems = [system for id, system in self.by_id.items() if id in found]
        if key and not self._is_further:
            systems += [system for system in _further().search(text) if system.id not in self.by_id]
        return systems

    @functools.cached_property
    def _ids(self) -> _Index:
        """Index the systems by each spelling of their ids."""
        index: _Index = defaultdict(list)
        for id in self.by_id:
            for key in set(name_keys(id)):
                index[key].append(id)
        return index

    @functools.cached_property
    def _names(self) -> _Index:
        """Index the systems by each spelling of their names, aliases and numbers."""
        index: _Index = defaultdict(list)
        for system, aliases in self._with_aliases:
            names = [system.name, *aliases]
            if system.number:
                names += [str(system.number), _NAME_ENDING.sub("", system.name)]
            for key in {key for name in names for key in name_keys(name) if key}:
                if system.id not in index[key]:
                    index[key].append(system.id)
        return index


@functools.lru_cache(maxsize=256)
def _system_of_cassini_crs(text: str) -> System | None:
    """Read text as a Cassini CRS, if it is one. Only this loads pyproj."""
    from ..proj_database import find_crs
    from .from_crs import cassini_system

    crs = find_crs(text)
    return cassini_system(crs) if crs else None


def _country(system: System) -> str:
    """Give the country under which a search finds a system; "Prussia, Germany" for the 40."""
    return "Prussia, Germany" if system.number else system.country


@functools.cache
def _further() -> Registry:
    """Give the registry of the built-in systems that are not Prussian, such as Bavaria's."""
    return Registry(further_systems(), is_further=True)


@functools.cache
def _built_in() -> Registry:
    """Give the shared registry that has no user's systems."""
    return Registry()


def system(name: str | int | System, *, systems: str | os.PathLike[str] | None = None) -> System:
    """Find a Soldner system.

    Args:
        name: An id ("prussia-18"), a number (18), a name ("Müggelberg", in any letter case or
            spelling of its umlauts), or a Cassini CRS as a code, PROJ string or WKT.
        systems: A TOML file of your own systems to search as well.

    Raises:
        UsageError: No system has that name, or several have.
        InputError: The systems file cannot be used.

    Examples:
        >>> import soldner
        >>> soldner.system("mueggelberg").id
        'prussia-18'
    """
    return (Registry.load(os.fspath(systems)) if systems else _built_in()).find(name)
