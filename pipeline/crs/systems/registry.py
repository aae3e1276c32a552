"""Find a system by id, number, name or CRS."""

import functools
import os
import re
from collections import defaultdict
from collections.abc import Iterable

from ...base.errors import InputError, UsageError, did_you_mean, listed
from ...base.notation.names import name_key, name_keys
from .system import System
from .systems_file import Named, further_systems, prussian_systems, read_systems

_CRS_SYNTAX = re.compile(
    r"[A-Za-z_]+ ?: ?\w+(\+\w+)?$|urn:|https?:|\+?(proj|init)=|\+|\w+ ?[\[(]|\{"
)
_RESERVED = re.compile(r"geographic$|nearest$|column:|epsg:|esri:|prussia-([1-9]|[1-3]\d|40)$")
_SHORT_NAME = re.compile(r",.*| I$")


def looks_like_crs(text: str) -> bool:
    """Whether text is written as an authority code, a PROJ string, WKT or PROJJSON."""
    return _CRS_SYNTAX.match(text) is not None


class Registry:
    """The Prussian systems and a user's, in which an id wins over a number or a name.

    The further built-in systems answer only to what none of these does.
    """

    def __init__(self, own: Iterable[Named] = (), is_further: bool = False) -> None:
        self._named = [*own] if is_further else [*prussian_systems(), *own]
        self._is_further = is_further
        self.by_id = {system.id: system for system, _ in self._named}
        self.own = [system for system in self.by_id.values() if system.number is None]

    @classmethod
    def load(cls, path: str | None) -> "Registry":
        """The built-in systems, and those of a systems file if one is given."""
        own = read_systems(path) if path else []
        for system, _ in own:
            if _RESERVED.match(system.id.lower()):
                raise InputError(
                    f"{path}: the id {system.id!r} is built in; choose another",
                    code="bad_systems_file",
                )
        return cls(own)

    def including(self, stored: Iterable[System]) -> "Registry":
        """This registry, with the definitions that an earlier output carries taking precedence."""
        changed = [
            (system, list[str]()) for system in stored if self.by_id.get(system.id) != system
        ]
        return Registry([*self._named[len(prussian_systems()) :], *changed]) if changed else self

    def candidates(self, value: object) -> list[System]:
        """Every system that a value can mean: none, one, or several with the same name."""
        text = str(value).strip()
        if text in self.by_id:
            return [self.by_id[text]]
        ids, names = self._indexes
        if found := ids.get(name_key(text)) or names.get(name_key(text)):
            return [self.by_id[id] for id in found]
        if looks_like_crs(text) and (cassini := _cassini(text)):
            return [cassini]
        return [] if self._is_further else _further().candidates(text)

    def find(self, value: object) -> System:
        """The one system that a value means."""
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
            f"unknown system {text!r}{hint}; `soldner systems` lists them", code="no_such_system"
        )

    def search(self, text: str) -> list[System]:
        """The systems whose id, name or country holds the text; a number means that system."""
        key = name_key(text)
        if key.isdecimal() and (numbered := self.candidates(key)):
            return numbered
        found = {
            id for index in self._indexes for name in index if key in name for id in index[name]
        }
        found |= {id for id, system in self.by_id.items() if key in name_key(_country(system))}
        systems = [system for id, system in self.by_id.items() if id in found]
        further = _further().search(text) if key and not self._is_further else []
        return systems + [system for system in further if system.id not in self.by_id]

    @functools.cached_property
    def _indexes(self) -> tuple[dict[str, dict[str, None]], ...]:
        ids, names = (defaultdict[str, dict[str, None]](dict) for _ in range(2))
        for system, aliases in self._named:
            for key in name_keys(system.id):
                ids[key][system.id] = None
            if system.number:
                aliases = [*aliases, str(system.number), _SHORT_NAME.sub("", system.name)]
            for key in set[str]().union(*map(name_keys, [system.name, *aliases])) - {""}:
                names[key][system.id] = None
        return ids, names


@functools.lru_cache(maxsize=256)
def _cassini(text: str) -> System | None:
    from ..proj_database import find_crs
    from .from_crs import cassini_system

    crs = find_crs(text)
    return cassini_system(crs) if crs else None


def _country(system: System) -> str:
    return "Prussia, Germany" if system.number else system.country


@functools.cache
def _further() -> Registry:
    return Registry(further_systems(), is_further=True)


@functools.cache
def _built_in() -> Registry:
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
    """
    return (Registry.load(os.fspath(systems)) if systems else _built_in()).find(name)
