"""`pro2solve run --fetch` from an empty folder, with a mirror on loopback for the publishers."""

import json
import select
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from astropy.table import QTable

from benchmarks.mirror import build_site, serving
from pro2solve import InputError, run_models
from pro2solve._files.coverage import coverage_rows

STAR = """\
teff: 90000
logg: 7.0
number_fractions: {H: 1, C: 1e-6, Fe: 1e-6}
ions: [H I, C IV, Fe VIII]
blanketing: odf
microturbulence: 20
spectrum: {start: 1545, end: 1555}
solver: {depths: 32}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Without a mirror every address is refused as unsound, so none leads to the network."""
    for publisher in ("KURUCZ", "OPACITY_PROJECT"):
        monkeypatch.setenv(f"ATOMPREP_{publisher}_URL", "nowhere")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(tmp_path)
    Path("my star.yaml").write_text(STAR)


@pytest.fixture
def mirror(shared):
    """Kurucz's real pages, with C IV and with Fe VIII in two parts of today's layout."""
    build_site(shared, Path("site"), codes=["0603", "2607"])
    with serving(Path("site").absolute()) as options:
        yield options


def test_the_advice_of_an_error_leads_from_nothing_to_a_spectrum(mirror):
    with pytest.raises(InputError, match="Fe VIII") as error:
        run_models(["my star.yaml"], "out", raw_data=None, cores=1)
    advice = shlex.split(str(error.value).splitlines()[-1].partition(": ")[2])
    assert advice == ["pro2solve", "run", "my star.yaml", "--out", "out", "--cores", "1", "--fetch"]
    run = subprocess.run([sys.executable, "-m", *advice, *mirror], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "Fe VIII, full list: gf2607z.gam gf2607z.lin gf2607y.gam gf2607y.lin" in run.stderr
    assert "Full line lists: Fe VIII. Model atoms: H I, C IV." in run.stdout
    summary = json.loads(Path("out/my star/summary.json").read_text())
    assert summary["blanketed_by"] == {"H I": "model atom", "C IV": "model atom", "Fe VIII": "full"}
    assert summary["inputs"]["atoms"][2]["provenance"]["ions"][0]["levels"] == 602
    assert "Full line lists</dt><dd>Fe VIII" in Path("out/report.html").read_text()
    assert QTable.read("out/my star/spectrum.ecsv")["normalized_flux"].min() < 0.99


def test_a_dry_run_names_the_files_and_makes_nothing(capfd):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}"
        mirrors = {"kurucz_url": url, "opacity_project_url": url}
        run_models(["my star.yaml"], "out", raw_data="raw", fetch=True, dry_run=True, **mirrors)
        assert not select.select([server], [], [], 0)[0], "a connection was opened"
    assert "Would fetch 5 files" in capfd.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["my star.yaml"]


def test_a_mirror_without_fetch_is_refused():
    with pytest.raises(InputError, match="only with --fetch"):
        run_models(["my star.yaml"], "out", kurucz_url="nowhere")


def test_only_consecutive_stages_are_written_as_a_range():
    ions = ["Fe III", "Fe IV", "Fe V", "Fe VIII", "Fe IX", "Fe X", "Ni XI"]
    rows = coverage_rows(dict.fromkeys(ions, "full") | {"Cr": "nothing", "Mn": "nothing"})
    assert [ions for _, _, ions in rows] == ["Fe III–V, Fe VIII–X, Ni XI", "Cr, Mn"]
