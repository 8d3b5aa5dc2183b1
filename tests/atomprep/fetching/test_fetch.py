"""Downloads, from a server on loopback that cuts transfers and sends error pages."""

import gzip
import hashlib
import os
import queue
import re
import socket
import tarfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from atomprep import DataError, build_atom, convert, curate, fetch
from atomprep._cli import main
from atomprep._fetching import catalogue, store, transfer
from atomprep._fetching.kurucz_site import Folder, known_folder
from atomprep._fetching.progress import Meter
from atomprep.schema import read_atom

GAM = b"""\
      2  LINES SAVED     1 EVEN LEVELS     2 ODD LEVELS         1    605000
26.04EVE 0.0   1        0.000 ground      1.000 0.00e+00-1.00e-18 1.00e-33 1.000
26.04ODD 1.0   1   100000.000 one         1.000 1.00e+09-1.00e-18 1.00e-33 1.000
26.04ODD 1.0   2   200000.000 two         1.000 1.00e+09-1.00e-18 1.00e-33 1.000
"""
LIN = b"    50.0000 -1.000   1   202604\n   100.0000 -1.000   1   102604\n"
PAGE = b"<html><body>Please try later</body></html>"
PATH = "/2604/gf2604.gam"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.requests.append((self.path, self.headers["Range"]))
        if self.path not in server.files:
            self.send_error(404)
            return
        body = server.files[self.path]
        fault = server.faults.pop(0) if server.faults else None
        if isinstance(fault, int):
            self.send_error(fault)
            return
        ranged = self.headers["Range"] and fault != "no ranges"
        start = int(self.headers["Range"][6:-1]) if ranged else 0
        body = PAGE if fault == "page" else body
        self.send_response(206 if start else 200)
        self.send_header("ETag", hashlib.sha256(body).hexdigest())
        if start:
            self.send_header("Content-Range", f"bytes {start}-{len(body) - 1}/{len(body)}")
        if fault != "silent cut":
            self.send_header("Content-Length", len(body) - start)
        self.end_headers()
        self.wfile.write(body[start : {"cut": start + 32, "silent cut": 32}.get(fault)])

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch):
    """Every address, the default ones too, leads to this server."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files = {PATH: GAM, "/2604/gf2604.lin-gz": gzip.compress(LIN)}
        server.faults, server.requests = [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        for publisher in catalogue.DEFAULT_BASES:
            monkeypatch.setitem(catalogue.DEFAULT_BASES, publisher, server.url)
        for name in ("KURUCZ", "OPACITY_PROJECT"):
            monkeypatch.delenv(f"ATOMPREP_{name}_URL", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(transfer, "PAUSES", (0, 0))
        threading.Thread(target=server.serve_forever, args=(0.005,), daemon=True).start()
        yield server
        server.shutdown()


def ranges(server):
    return [asked for path, asked in server.requests if path == PATH]


def test_an_ion_arrives_with_checksums_and_is_not_fetched_twice(server, tmp_path, capsys):
    assert main(["fetch", "Fe V", "--raw-data", str(tmp_path), "--kurucz-url", server.url]) == 0
    assert "gf2604.gam: 0.0 of 0.0 MB" in capsys.readouterr().err
    record = (tmp_path / "kurucz/gf2604.gam.sha256").read_text()
    assert record == f"# {server.url}{PATH}\n{hashlib.sha256(GAM).hexdigest()}  gf2604.gam\n"
    assert len(list((tmp_path / "kurucz").iterdir())) == 4
    server.requests.clear()
    assert convert(fetch("fe 5", tmp_path), tmp_path / "tables")["ions"][0]["lines"] == 2
    assert not server.requests
    (tmp_path / "kurucz/gf2604.gam").write_bytes(GAM + b"\n")
    with pytest.raises(DataError, match="has changed since it was fetched"):
        fetch("Fe V", tmp_path)


def test_a_wait_for_another_download_names_its_process(tmp_path, monkeypatch):
    said = queue.SimpleQueue()
    monkeypatch.setattr(Meter, "say", lambda _, text: text.startswith("Wait") and said.put(text))
    second = threading.Thread(target=fetch, args=("gf2604.gam", tmp_path))
    with store._exclusive(tmp_path / "kurucz", Meter(False)):
        second.start()
        assert f"process {os.getpid()} on " in said.get(timeout=60)
    second.join()
    assert (tmp_path / "kurucz/gf2604.gam").read_bytes() == GAM


def test_cut_transfers_resume_for_as_long_as_they_advance(server, tmp_path):
    server.faults = ["cut"] * 4
    assert fetch("gf2604.gam", tmp_path)[0].read_bytes() == GAM
    assert ranges(server) == [None, "bytes=32-", "bytes=64-", "bytes=96-", "bytes=128-"]


@pytest.mark.parametrize("content", [GAM, GAM.replace(b"      2  L", b"      3  L")])
def test_a_later_call_resumes_unless_the_file_has_changed(server, tmp_path, content):
    server.faults = ["cut", 503, 503]
    with pytest.raises(DataError, match="503"):
        fetch("gf2604.gam", tmp_path)
    assert not (tmp_path / "kurucz/gf2604.gam").exists()
    server.files[PATH] = content
    assert fetch("gf2604.gam", tmp_path)[0].read_bytes() == content
    assert ranges(server)[-1] == ("bytes=32-" if content == GAM else None)


@pytest.mark.parametrize("faults", [[500], [429], ["page"], ["silent cut"], ["cut", "no ranges"]])
def test_a_passing_fault_is_retried(server, tmp_path, faults):
    server.faults = list(faults)
    assert fetch("gf2604.gam", tmp_path)[0].read_bytes() == GAM


@pytest.mark.parametrize(
    ("content", "message"),
    [(PAGE, "HTML page"), (gzip.compress(LIN)[:-9], "cut off"), (LIN[:32], "declares 2")],
)
def test_what_is_not_the_list_is_not_kept(server, tmp_path, content, message):
    server.files["/2604/gf2604.lin-gz"] = content
    with pytest.raises(DataError, match=message):
        fetch("Fe V", tmp_path)
    assert not list(tmp_path.rglob("gf2604.lin*"))


def publish(server, code, files):
    """With a page as the real server writes it."""
    rows = (f'<a href="{name}">{name}</a>   11-Apr-2011 19:35  1.5M  \n' for name in files)
    server.files |= {f"/{code}/{name}": content for name, content in files.items()}
    server.files[f"/{code}/"] = "".join(rows).encode()


def names(folder):
    return sorted(p.name for p in folder.rglob("*") if p.is_file() and p.suffix != ".sha256")


PARTS = {f"gf2604{x}.{kind}": data for x in "wyz" for kind, data in [("gam", GAM), ("lin", LIN)]}
TERMS = {f"/{k}/{k}10.05.gz": f" 10 5 {k.upper()}\n 0 0 0 0\n".encode() for k in "efp"}
RECORD = (
    b"   154.8187 -0.419  6.03       0.000  0.5 2s 2S        64591.700  1.5 2p 2P       8.42 -6.46"
    b" -7.98K13  0 0  0 0.000  0 0.000\n"
)


def test_all_parts_arrive_under_their_own_names_after_their_size_is_told(server, tmp_path, capsys):
    publish(server, "2604", PARTS | {"gf2604.gam": GAM, "gammasum2604z.gam": GAM})
    assert [path.name[6] for path in fetch("Fe V", tmp_path)] == list("zzyyww")
    assert capsys.readouterr().err.startswith("Fetching 6 files (9.5 MB)")
    assert names(tmp_path) == sorted(PARTS)


def test_a_mirror_without_pages_may_have_a_whole_list_where_the_site_has_parts(server, tmp_path):
    server.files = {"/2605/gf2605.gam": GAM, "/2605/gf2605.lin.gz": gzip.compress(LIN)}
    assert [path.name for path in fetch("Fe VI", tmp_path)] == ["gf2605.gam", "gf2605.lin"]


def test_an_ion_of_which_a_part_is_at_hand_is_completed(server, tmp_path):
    files = {name.replace("2604", "2606"): content for name, content in PARTS.items()}
    publish(server, "2606", files)
    for name in "gf2606z.gam", "gf2606z.lin":
        (tmp_path / name).write_bytes(files[name])
    fetch("Fe VII", tmp_path, source="auto")
    assert names(tmp_path) == sorted(files)


def test_a_part_that_the_first_release_took_for_the_whole_is_completed(server, tmp_path):
    publish(server, "2604", PARTS)
    for kind, content in ("gam", GAM), ("lin", LIN):
        (tmp_path / f"gf2604.{kind}").write_bytes(content)
        (tmp_path / f"gf2604.{kind}.sha256").write_text(
            f"# {server.url}/2604/gf2604w.{kind}\n"
            f"{hashlib.sha256(content).hexdigest()}  gf2604.{kind}\n"
        )
    fetch("Fe V", tmp_path)
    assert names(tmp_path) == sorted(PARTS)
    assert not any("gf2604w" in path for path, _ in server.requests)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("2603", "gf2603.gam gf2603.lin-gz gf2603.pos"),
        ("2607", "gf2607z.gam gf2607z.lin gf2607y.gam gf2607y.lin gf2607z.pos"),
        ("2003", "gf2003z.gam gf2003y.gam gf2003.lines gf2003.pos"),
        ("3003", "gf3003.gam gf3003.lines-gz gf3003.pos"),
        ("1402", "gf1402.all"),
    ],
)
def test_the_table_names_the_files_of_the_site(code, expected):
    assert " ".join(known_folder(code).sizes) == expected


def test_the_table_is_what_the_real_pages_give(shared):
    with tarfile.open(shared / "kurucz_site" / "listings.tar.gz") as archive:
        pages = {
            m.name.split("/")[-2]: archive.extractfile(m).read() for m in archive if m.isfile()
        }
    assert len(pages) > 200
    for code, page in pages.items():
        real, known = Folder.from_page(code, page.decode()), known_folder(code)
        assert (real.full_list(), real.measured_list()) == (
            known.full_list(),
            known.measured_list(),
        )
        assert all(f'href="{name}"'.encode() in page for name in known.sizes)


def test_a_dry_run_tells_the_size_and_touches_nothing(server, tmp_path, capsys):
    ions = [f"{element} {stage}" for element in ("Fe", "Ni") for stage in range(4, 9)]
    fetch(ions, tmp_path / "raw", source="auto", dry_run=True)
    assert re.match(r"Would fetch 32 files \(1,7\d\d MB\)", capsys.readouterr().err)
    assert not server.requests
    assert not (tmp_path / "raw").exists()


def test_each_kind_of_ion_gets_its_best_data(server, tmp_path):
    server.files |= TERMS | {"/0603/gf0603.all": RECORD}
    both = f"{server.url}/retired,{server.url}"
    fetch(["He II", "C IV", "Ne VI", "Fe V"], tmp_path, source="auto", opacity_project_url=both)
    terms = [f"{kind}10.05.gz" for kind in "efp"]
    assert names(tmp_path) == sorted([*terms, "gf0603.all", "gf2604.gam", "gf2604.lin"])
    assert ("/retired/e/e10.05.gz", None) in server.requests


ARGON = {
    "e": "18 15 E\n4 0 1 1\n1 0.0\n1 T 1 3 1 -4.38\n4 1 0 1\n1 0.0\n1 T 1 3 0 -3.3\n0 0 0 0\n",
    "f": "18 15 F\n4 0 1 4 1 0 1\n1 1 -0.6 0.0\n0 0 0 0 0 0 0\n",
    "p": "18 15 P\n4 0 1 1\n50 50\n4.38 0.01\n"
    + "".join(f"{rydbergs / 10} 7.0\n" for rydbergs in range(40, 90))
    + "0 0 0 0\n",
}


def test_argon_gets_the_cross_sections_that_its_packaged_atom_lacks(server, tmp_path, capsys):
    def ground_cross_section():
        fetch("Ar IV", tmp_path / "raw", source="auto")
        curate("Ar IV", tmp_path / "ion", raw_data=tmp_path / "raw")
        build_atom([tmp_path / "ion"], tmp_path / "atom")
        points = read_atom(tmp_path / "atom").photoionization
        ground = points.take(points.continuum == 0)
        return np.interp(2e16, ground.frequency, ground.cross_section)

    (tmp_path / "raw").mkdir()
    assert ground_cross_section() < 3e-18
    assert "Going on without e18.15, f18.15, p18.15" in capsys.readouterr().err
    server.files |= {f"/{k}/{k}18.15.gz": text.encode() for k, text in ARGON.items()}
    assert ground_cross_section() / 7e-18 == pytest.approx(1, rel=0.01)


def test_without_the_opacity_project_a_light_ion_takes_the_next_best(server, tmp_path, capsys):
    lists = {
        "gf1005.gam": GAM.replace(b"26.04", b"10.05"),
        "gf1005.lin": LIN.replace(b"2604", b"1005"),
    }
    publish(server, "1005", lists)
    fetch("Ne VI", tmp_path, source="auto")
    assert names(tmp_path) == sorted(lists)
    assert "Going on without e10.05, f10.05, p10.05" in capsys.readouterr().err


def test_a_failing_server_stops_only_what_leaves_an_ion_without_data(server, tmp_path, capsys):
    server.faults = [503] * 99
    with pytest.raises(DataError, match=r"cannot fetch gf2604\.gam: the server answers 503"):
        fetch("Fe V", tmp_path, source="auto")
    (tmp_path / "gf2604.pos").write_bytes(RECORD.replace(b" 6.03", b"26.04"))
    fetch("Fe V", tmp_path, source="auto")
    assert "Going on without gf2604.gam, gf2604.lin" in capsys.readouterr().err
    server.faults = []
    fetch("Fe V", tmp_path, source="auto")
    assert names(tmp_path) == ["gf2604.gam", "gf2604.lin", "gf2604.pos"]


def test_a_recipe_decides_the_source(server, tmp_path):
    (tmp_path / "C.yaml").write_text("element: C\nions: {C IV: {source: kurucz}}\n")
    due = fetch("C IV", tmp_path, source="auto", recipe=tmp_path / "C.yaml", dry_run=True)
    assert [path.name for path in due] == ["gf0603.gam", "gf0603.lin"]


def test_a_terminal_gets_bars(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    fetch("Fe V", tmp_path)
    assert "━" in capsys.readouterr().err


def test_a_missing_file_of_an_ion_does_not_hold_back_the_others(server, tmp_path, monkeypatch):
    monkeypatch.setenv("ATOMPREP_OPACITY_PROJECT_URL", f"{server.url}/op/")
    server.files = {f"/op/{k}/{k}06.03.gz": f" 6 3 {k.upper()}\n 0 0 0 0\n".encode() for k in "ep"}
    with pytest.raises(DataError, match=r"^cannot fetch f06\.03: the server answers 404"):
        fetch("C IV", tmp_path, source="opacity-project")
    assert sorted(path.name for path in tmp_path.rglob("*.gz")) == ["e06.03.gz", "p06.03.gz"]


@pytest.mark.parametrize("first", ["without the files", "unreachable"])
def test_the_opacity_project_is_sought_under_each_of_its_names(server, tmp_path, first):
    server.files = {f"/old{path}": content for path, content in TERMS.items()}
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        port = silent.getsockname()[1] if first == "unreachable" else server.server_port
        names_of_site = f"http://127.0.0.1:{port}/new,{server.url}/old"
        fetch("Ne VI", tmp_path, source="opacity-project", opacity_project_url=names_of_site)
    assert names(tmp_path) == [f"{kind}10.05.gz" for kind in "efp"]
    assert server.requests[0][0].startswith("/old" if first == "unreachable" else "/new")


def test_without_a_server_the_message_names_the_file_and_its_place(tmp_path):
    with socket.socket() as silent:  # Bound, so that the port is ours, but not listening.
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(DataError, match="cannot be reached") as error:
            fetch("Fe V", tmp_path, kurucz_url=url)
    assert f"{url}/2604/" in str(error.value)
    assert str(tmp_path / "kurucz/gf2604.lin") in str(error.value)


@pytest.mark.parametrize("url", ["", "mirror", "http://"])
def test_an_address_that_is_none_is_refused(tmp_path, url):
    with pytest.raises(DataError, match="base address"):
        fetch("Fe V", tmp_path, kurucz_url=url)
