"""Fetches UCI's files into the user's cache folder, once, and checks their sha256."""

import io
import os
import zipfile
import zlib
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path, PurePosixPath

from vflproofs.data.cells import MAX_BYTES
from vflproofs.data.datasets import FILES
from vflproofs.errors import InputError

SERVER = "https://archive.ics.uci.edu/static/public"
TIMEOUT = 30  # seconds of silence


def fetch(names: Sequence[str], announce: Callable[[str], None]) -> Path:
    """The folder that holds these files. One that is missing or altered is downloaded."""
    import pooch

    folder = Path(os.environ.get("VFLPROOFS_CACHE") or pooch.os_cache("vflproofs")).expanduser()
    server = (os.environ.get("VFLPROOFS_MIRROR") or SERVER).rstrip("/")
    pooch.get_logger().setLevel("ERROR")

    @cache  # Satellite's two files share one
    def archive(url: str) -> bytes:
        announce(f"Downloading {url} into {folder}")
        pooch.HTTPDownloader(timeout=TIMEOUT, chunk_size=2**16)(url, content := _Bounded(), None)
        return content.getvalue()

    for name in names:
        url, known = f"{server}/{FILES[name].archive}", FILES[name].sha256

        def unpack(url: str, target: str, _: object, name: str = name) -> None:
            if (content := _member(archive(url), name)) is None:
                raise OSError(f"the archive has no {name}")
            Path(target).write_bytes(content)

        try:
            pooch.retrieve(url, known, name, folder, downloader=unpack)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(
                f"Cannot get {name} from {url}: {_cause(error, folder)}. Try again, or get "
                f"{', '.join(names)} from UCI yourself and give their folder as --data. "
                "--dataset synthetic, digits, wine and cancer need no files."
            ) from None
    return folder


class _Bounded(io.BytesIO):
    def flush(self) -> None:  # pooch calls it after every chunk
        if self.tell() > MAX_BYTES:
            raise OSError("it is far larger than UCI's archive")


def _member(archive: bytes, name: str, depth: int = 1) -> bytes | None:
    """Bank's file is in a zip inside the zip."""
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        entries = [each for each in opened.infolist() if each.file_size <= MAX_BYTES]
        for entry in entries:
            if PurePosixPath(entry.filename).name == name:
                return opened.read(entry)
        inner = (opened.read(each) for each in entries if depth and each.filename.endswith(".zip"))
        nested = (each for each in inner if zipfile.is_zipfile(io.BytesIO(each)))
        return next(filter(None, (_member(each, name, depth - 1) for each in nested)), None)


def _cause(error: Exception, folder: Path) -> str:
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError):
        return f"the server answered {str(error).partition(' for url')[0]}"
    if isinstance(error, exceptions.ConnectionError | exceptions.Timeout):
        return "the server cannot be reached"
    if isinstance(error, exceptions.ChunkedEncodingError):
        return "the transfer was cut short"
    if isinstance(error, exceptions.RequestException):
        return f"VFLPROOFS_MIRROR or the proxy settings may be wrong ({type(error).__name__})"
    if isinstance(error, OSError):
        remedy = f"{error.strerror} for {folder}; VFLPROOFS_CACHE names another folder"
        return remedy if error.errno else str(error).rstrip(".")
    if isinstance(error, ValueError):
        return "its sha256 is not the known one, so it was not kept"
    return "what came is not a whole zip file"
