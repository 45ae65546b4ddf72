"""Turns a caller's lists, arrays and tensors into checked float64 arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vflproofs.exact import is_exact

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.intp]
BoolArray = NDArray[np.bool_]
Seed = int | np.random.Generator | None
EPS = float(np.finfo(np.float64).eps)
_EPSILONS = {2: 2.0**-10, 4: 2.0**-23, 8: EPS}  # by the bytes of a float


def as_given(value: Any, name: str, shape: str, *ndim: int) -> NDArray[np.floating]:
    """A finite float array that keeps a float32 or float16 input's precision.

    `shape` describes what is expected, for the message; `ndim` lists the dimensions allowed.
    """
    plain = type(value) is np.ndarray and value.dtype == np.float64
    if plain and (not ndim or value.ndim in ndim) and _all(np.isfinite(value)):
        return value  # type: ignore[no-any-return]
    if hasattr(value, "detach"):  # a tensor, perhaps one that requires its gradient
        value = value.detach().cpu()
        value = value.float() if "bfloat" in str(value.dtype) else value
    if np.ndim(mask := getattr(value, "_mask", False)) and np.any(mask):
        raise ValueError(f"{name} has masked entries. Leave out their rows, or fill them.")
    try:
        array = np.asarray(value)
        if is_exact(array):  # from a claim, which has checked it as floats already
            return array
        if array.dtype.kind not in "fiubO":
            raise TypeError(f"got {array.dtype}")
        if array.dtype not in (np.float16, np.float32):
            array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be real numbers of shape {shape}: {error}") from None
    if ndim and array.ndim not in ndim:
        raise ValueError(f"{name} must have shape {shape}, but has shape {array.shape}.")
    if not np.isfinite(array).all():
        at = np.argwhere(~np.isfinite(array))[0].tolist()
        raise ValueError(f"{name} must be finite, but {name}{at or ''} is {array[tuple(at)]}.")
    return array


def _all(mask: Any) -> bool:
    """On a small array this is several times quicker than mask.all()."""
    return bool(np.count_nonzero(mask) == mask.size)


def as_floats(value: Any, name: str, shape: str, *ndim: int) -> FloatArray:
    return widened(as_given(value, name, shape, *ndim))


def widened(array: NDArray[Any]) -> FloatArray:
    """In float64, unless it is exact."""
    return array if array.dtype == object else array.astype(np.float64, copy=False)


def as_records(value: Any, name: str, width: int) -> NDArray[np.floating]:
    """One record of `width` numbers, or n of them."""
    shape = f"({width},) or (n, {width})"
    array = as_given(value, name, shape, 1, 2)
    if array.shape[-1] != width:
        raise ValueError(f"{name} must have shape {shape}, but has shape {array.shape}.")
    return array


def precision(*arrays: NDArray[np.floating]) -> float:
    """The machine epsilon of the coarsest of the arrays."""
    return _EPSILONS[min(array.itemsize for array in arrays)]
