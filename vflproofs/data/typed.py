"""Tables whose columns have types: Parquet files, and data frames and arrays in memory.

Numbers stay numbers. All else becomes text, and is read by the same rules as a CSV file.
"""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.dtypes import StringDType

from vflproofs.data.numbers import is_missing
from vflproofs.data.sheets import (
    SAVE_AS,
    Columns,
    Limit,
    Sheet,
    check_size,
    check_width,
    clean,
    folded,
)
from vflproofs.errors import InputError

_SHAPE = (
    "A table must be a path, a data frame with distinct names, a dict of columns of one length, "
    "a list of records, or a 2-D array with a name in features= for each column. It needs a row."
)


def from_parquet(path: Path, content: bytes, limit: Limit, most: int) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(pa.BufferReader(content))
        check_width(path, about.num_columns - 1)
        limit(about.num_rows * about.num_columns)
        groups = map(about.row_group, range(about.num_row_groups))
        check_size(path, sum(group.total_byte_size for group in groups), most)
        # Texts stay in dictionaries until their full size is known.
        names = [column.path for column in about.schema]
        table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=names).read()
    except (pa.ArrowException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path} is not a readable Parquet file ({cause}). {SAVE_AS}") from None
    if not table.num_rows:
        raise InputError(f"{path} has a header but no rows. Check that it was saved in full.")
    check_size(path, sum(_text_size(part) for each in table.columns for part in each.chunks), most)
    return _sheet(str(path), *_with_index(table))


def from_memory(table: Any, names: Sequence[str], keys: Collection[str]) -> Sheet:
    """A data frame's index counts as a column only if one of the `keys` names it."""
    if hasattr(table, "column_names"):  # pyarrow's
        return _sheet("the table", *_with_index(table))
    table = by_columns(table)
    if isinstance(table, dict) or hasattr(table, "columns"):
        names = list(getattr(table, "columns", table))
        columns = [table[name] for name in names]
        wanted = set(map(folded, keys)) - {folded(str(name)) for name in names}
        for name in getattr(getattr(table, "index", None), "names", ()):
            if name is not None and folded(str(name)) in wanted:
                names, columns = [name, *names], [table.index.get_level_values(name), *columns]
    else:
        table = np.asarray(table.detach() if hasattr(table, "detach") else table)
        columns = list(table.T) if table.ndim == 2 else []
        names = names or [f"x{i}" for i in range(len(columns))]
    return _sheet("the table", names, columns)


def by_columns(table: Any) -> Any:
    """A record, or a list of them, as a dict of columns. Anything else stays as it is."""
    if isinstance(table, list) and table and all(isinstance(row, dict) for row in table):
        return {name: [row.get(name) for row in table] for name in table[0]}
    if hasattr(table, "items") and not any(np.ndim(value) for _, value in table.items()):
        return {name: [value] for name, value in table.items()}
    return table


def _sheet(name: str, header: Sequence[Any], columns: Sequence[Any]) -> Sheet:
    kept = list(map(_column, columns))
    lengths = set(map(len, kept))
    if len(lengths) != 1 or len(header) != len(kept) or 0 in lengths:
        raise InputError(_SHAPE)
    lines = np.arange(lengths.pop()) + 2  # as they would be under a header
    return Sheet(name, [clean(str(each)) for each in header], Columns(kept), lines)


def _with_index(table: Any) -> tuple[list[str], list[Any]]:
    """An index that pandas stored comes first, as in its CSV. Bare row numbers are dropped."""
    import pyarrow as pa

    stored = (table.schema.pandas_metadata or {}).get("index_columns", [])
    pairs = list(zip(table.column_names, table.columns, strict=True))
    index = []
    for level in stored:
        if isinstance(level, dict):  # a range, of which only the ends are stored
            steps = range(level["start"], level["stop"], level["step"])
            if level["name"] is not None and len(steps) == table.num_rows:
                index.append((level["name"], np.arange(steps.start, steps.stop, steps.step)))
        elif level in table.column_names:
            if not level.startswith("__index_level_"):
                index.append((level, table[level]))
            elif not pa.types.is_integer(table[level].type):
                index.append(("", table[level]))
    pairs = index + [pair for pair in pairs if pair[0] not in stored]
    return [name for name, _ in pairs], [column for _, column in pairs]


def _text_size(part: Any) -> int:
    import pyarrow as pa
    import pyarrow.compute as pc

    if not pa.types.is_dictionary(part.type):
        return 0
    return pc.sum(pc.binary_length(part.dictionary).take(part.indices)).as_py() or 0


def _column(values: Any) -> Any:
    import pyarrow as pa

    dtype = getattr(values, "dtype", None)
    if getattr(dtype, "kind", "O") in "iuf" and not isinstance(dtype, np.dtype):
        values = pa.array(values)  # pandas' nullable numbers, which numpy would round
    if isinstance(values, pa.Array):
        values = pa.chunked_array([values])
    if isinstance(values, pa.ChunkedArray):
        return _from_arrow(values)
    return _from_numpy(np.asarray(values))


def _from_arrow(values: Any) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    if pa.types.is_integer(values.type) and values.null_count:  # floats would round long ids
        return values.cast(pa.string()).fill_null("")
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        return _from_numpy(values.to_numpy())
    if values.type in (pa.string(), pa.large_string()):
        texts = values.cast(pa.string()).fill_null("")
        if pc.all(pc.string_is_ascii(texts)).as_py():
            return pc.ascii_trim_whitespace(texts)
    return pa.chunked_array([list(map(_text, values.to_pylist()))], pa.string())


def _from_numpy(values: np.ndarray[Any, Any]) -> Any:
    import pyarrow as pa

    if values.ndim != 1:
        raise InputError(_SHAPE)
    # A short float means its shortest decimal: 0.1, and not 0.10000000149.
    if values.dtype == np.float32:
        return pa.array(values).cast(pa.string()).cast(pa.float64()).to_numpy()
    if values.dtype == np.float16:
        return values.astype(StringDType()).astype(np.float64)
    if values.dtype.kind in "iuf":
        return values
    cells = values if values.dtype == object else values.astype(StringDType())
    return pa.chunked_array([list(map(_text, cells.tolist()))], pa.string())


def _text(value: Any) -> str:
    if isinstance(value, bytes):  # as some programs store their strings
        value = value.decode(errors="backslashreplace")
    text = clean(str(value))
    return "" if not isinstance(value, str) and (is_missing(text) or text == "NaT") else text
