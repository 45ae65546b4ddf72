"""An array that knows how far each of its entries may be off, as a b that comes from scores."""

from typing import Any

import numpy as np

from vflproofs.arrays import FloatArray

# These only move entries about, so they do the same to the errors.
_MOVES = (np.concatenate, np.stack, np.vstack, np.hstack, np.tile, np.delete, np.copy)


class Inexact(np.ndarray[Any, np.dtype[np.float64]]):
    """Indexing, stacking, copying and pickling keep `error`. Arithmetic gives a plain array."""

    _error: FloatArray

    def __new__(cls, values: Any, error: FloatArray) -> "Inexact":
        self = np.asarray(values).view(cls)
        self._error = error
        return self

    @property
    def error(self) -> FloatArray:
        fits = np.shape(self._error) == self.shape  # not if its shape was set afterward
        return np.broadcast_to(self._error if fits else np.max(self._error, initial=0), self.shape)

    def __array_finalize__(self, source: Any) -> None:
        """Its entries may have moved in any way, so each gets the greatest error."""
        self._error = np.max(getattr(source, "_error", 0.0), initial=0.0)

    def __getitem__(self, key: Any) -> Any:
        values = np.asarray(self)[key]
        return Inexact(values, self.error[key]) if np.ndim(values) else values

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else np.asarray(array)

    def __array_function__(self, function: Any, types: Any, arguments: Any, named: Any) -> Any:
        found = super().__array_function__(function, types, arguments, named)
        if function not in _MOVES or not arguments or "out" in named:
            return found
        first, *rest = arguments
        errors = error_of(first) if isinstance(first, np.ndarray) else list(map(error_of, first))
        return Inexact(found, function(errors, *rest, **named))

    def __reduce__(self) -> Any:
        return Inexact, (np.asarray(self), self._error)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def error_of(values: Any) -> FloatArray:
    """0 for any other array. A list of rows has theirs."""
    if isinstance(values, Inexact):
        return values.error
    return np.array(list(map(error_of, values))) if carries(values) else np.zeros(np.shape(values))


def carries(values: Any) -> bool:
    rows = values if isinstance(values, list | tuple) else [values]
    return any(isinstance(row, Inexact) for row in rows)
