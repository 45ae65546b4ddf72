"""Against a server of our own, on loopback."""

import gzip
import io
import socket
import threading
import zipfile
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from vflproofs.data import datasets, download
from vflproofs.errors import InputError

BANK, SATELLITE = "/222/bank+marketing.zip", "/146/statlog+landsat+satellite.zip"
NAMES = ["bank-additional-full.csv", "sat.trn", "sat.tst"]


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def archives(files):
    inner = zipped({f"bank-additional/{NAMES[0]}": files[NAMES[0]]})
    outer = {"__MACOSX/._bank.zip": b"no zip", "bank.zip": zipped({"bank.csv": b"older"})}
    return {
        BANK: zipped(outer | {"bank-additional.zip": inner}),
        SATELLITE: zipped({name: files[name] for name in NAMES[1:]}),
    }


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if (content := self.server.archives.get(self.path)) is None:
            return self.send_error(404)
        self.send_response(200)
        self.send_header("Content-Length", str(len(content) + self.server.withheld))
        self.end_headers()
        return self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.withheld = [], 0
        monkeypatch.setenv("VFLPROOFS_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def small(server, monkeypatch):
    """Each file holds its own name."""
    for name in NAMES:
        known = datasets.FILES[name]._replace(sha256=sha256(name.encode()).hexdigest())
        monkeypatch.setitem(datasets.FILES, name, known)
    server.archives = archives({name: name.encode() for name in NAMES})
    return server


def fetch():
    return download.fetch(NAMES, print)


def test_each_archive_is_downloaded_once(small, tmp_path):
    assert fetch() == fetch() == tmp_path / "cache"
    assert {path.name: path.read_text() for path in fetch().iterdir()} == {n: n for n in NAMES}
    assert small.asked == [BANK, SATELLITE]


def test_a_file_that_was_altered_in_the_cache_is_replaced(small):
    (fetch() / "sat.tst").write_text("altered")
    assert (fetch() / "sat.tst").read_text() == "sat.tst"
    assert small.asked == [BANK, SATELLITE, SATELLITE]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"withheld": 50}, "the transfer was cut short"),
        ({"archives": archives(dict.fromkeys(NAMES, b"other"))}, "its sha256 is not the known"),
        ({"archives": {}}, "the server answered 404"),
        ({"archives": {BANK: b"<html>Log in first"}}, "not a whole zip file"),
        ({"archives": {BANK: zipped({"a": b"b"})}}, f"the archive has no {NAMES[0]}"),
    ],
)
def test_a_bad_download_leaves_nothing_and_the_next_one_works(small, tmp_path, change, cause):
    good = {name: getattr(small, name) for name in change}
    vars(small).update(change)
    with pytest.raises(InputError, match=f"{cause}.*{', '.join(NAMES)}.*--data"):
        fetch()
    assert list((tmp_path / "cache").iterdir()) == []
    vars(small).update(good)
    assert len(list(fetch().iterdir())) == 3


def test_an_endless_download_is_stopped(small, monkeypatch):
    monkeypatch.setattr(download, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="far larger"):
        fetch()


def test_a_cache_that_cannot_be_written_is_named(small, tmp_path):
    (tmp_path / "cache").write_text("a file")
    with pytest.raises(InputError, match="VFLPROOFS_CACHE"):
        fetch()


def test_with_no_network_the_message_names_the_files(cli, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("VFLPROOFS_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        code, _, message = cli("reproduce")
    assert code == 2
    assert all(part in message for part in (*datasets.FILES, "--data", "cannot be reached"))


def test_the_real_files_pass_their_hashes_and_are_credited(shared, server, cli, tmp_path):
    files = {n: gzip.decompress((shared / "data" / f"{n}.gz").read_bytes()) for n in datasets.FILES}
    server.archives = archives(files)
    robot = "sensor_readings_24.data"
    server.archives[f"/{datasets.FILES[robot].archive}"] = zipped({robot: files[robot]})
    assert cli("reproduce", "features", "--jobs=1")[0] == 0
    page = (tmp_path / "reports/reproduce/index.html").read_text()
    assert all(name in page for name in ("Moro", "Freire", "Srinivasan", "CC BY 4.0"))
    assert "byte for byte" not in page
