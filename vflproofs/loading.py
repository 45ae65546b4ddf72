"""Imports a user's file or module, here or in another process."""

import sys
from collections.abc import Callable
from functools import reduce
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from vflproofs.errors import InputError, describe

_loaded: dict["Source", ModuleType] = {}


class Source(NamedTuple):
    """A module's name, or a file's path. A file travels with its text, for a worker elsewhere."""

    place: str
    text: bytes | None = None

    @classmethod
    def at(cls, place: str) -> "Source":
        if not place.endswith(".py"):
            return cls(place)
        try:
            return cls(str(Path(place).resolve()), Path(place).read_bytes())
        except OSError as error:
            cause = f"There is no file {place} to read ({error.strerror})"
            raise InputError(f"{cause}. Check the path.") from None

    def load(self) -> ModuleType:
        """Runs a file once in each process."""
        try:
            if self not in _loaded:
                _loaded[self] = self._import()
        except SyntaxError as error:
            if error.lineno is None:
                raise InputError(
                    f"{self.place} is not text ({error.msg}). Save it as UTF-8."
                ) from None
            where = f"{error.filename}, line {error.lineno}"
            raise InputError(f"Syntax error in {where}: {error.msg}. Correct it.") from None
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # sys.exit() is no Exception
            cause = f"Importing {self.place} failed with {describe(error)}"
            raise InputError(f"{cause}. Make it import.") from None
        return _loaded[self]

    def _import(self) -> ModuleType:
        """A file sees its neighbors, as a script would; and its package, if it is in one."""
        if self.text is None:
            if self.place.partition(".")[0] not in sys.modules:
                sys.path.insert(0, str(Path.cwd()))
            return import_module(self.place)
        path = Path(self.place)
        root, parts = path.parent, [path.stem]
        while (root / "__init__.py").is_file():
            root, parts = root.parent, [root.name, *parts]
        sys.path[:0] = str(path.parent), str(root)
        name = ".".join(parts)
        spec = spec_from_file_location(f"{name}_" if name in sys.modules else name, path)
        assert spec
        module = sys.modules[spec.name] = module_from_spec(spec)
        exec(compile(self.text, path, "exec"), vars(module))
        return module


def function(name: str, source: Source | None = None) -> Callable[..., Any]:
    """The one at FILE.py:NAME or MODULE:NAME."""
    place, _, attribute = name.rpartition(":")
    if not (place and attribute):
        raise InputError(f"{name!r} names no function. Write FILE.py:NAME or MODULE:NAME.")
    module = (source or Source.at(place)).load()
    try:
        found: Any = reduce(getattr, attribute.split("."), module)
    except AttributeError:
        public = [n for n, each in vars(module).items() if callable(each) and not n.startswith("_")]
        known = f"Name one of: {', '.join(public[:20])}" if public else "Define it there"
        raise InputError(f"{place} has no {attribute!r}. {known}.") from None
    if not callable(found):
        raise InputError(f"{name} is of type {type(found).__name__}. Name a function.")
    return found  # type: ignore[no-any-return]
