"""From an empty raw-data folder to a blanketed star, with a mirror on loopback for the publishers.

    python -m benchmarks.mirror [CASE] [--out DIR] [--cores N] [--fetch-only] [--opacity-project]

The mirror has the real folder pages of Kurucz's site. It serves the lists of `computed_lists` in
today's layout, under the real names and in parts where the site has parts; any other file is 404.
The exit status is 0 only if `pro2solve run --fetch` ends with a spectrum that passes `check.py`.
"""

from __future__ import annotations

import argparse
import gzip
import re
import shutil
import subprocess
import sys
import tarfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from benchmarks.common.kurucz_layout import write_list

PROJECT = Path(__file__).resolve().parents[1]


def build_site(shared: Path, site: Path, codes: Sequence[str] = ("????",)) -> None:
    """Kurucz's site in `site/atoms`. Only the ions with these `codes` get their lists."""
    atoms = site / "atoms"
    with tarfile.open(shared / "kurucz_site" / "listings.tar.gz") as pages:
        pages.extractall(atoms, filter="data")
    lists = shared / "computed_lists"
    for gam in (path for code in codes for path in lists.glob(f"iron_group/gf{code}.gam")):
        folder = atoms / gam.stem[2:]
        listed = _listed(folder)
        parts = "".join(letter for letter in "zyw" if f"{gam.stem}{letter}.gam" in listed)
        for path in write_list(gam, gam.with_suffix(".lin.gz"), folder, parts or ("",)):
            if f"{path.name}-gz" in listed:
                Path(f"{path}-gz").write_bytes(gzip.compress(path.read_bytes(), compresslevel=1))
            if path.name not in listed:
                path.unlink()
    for measured in (path for code in codes for path in lists.glob(f"light_elements/gf{code}.*")):
        stem = measured.name.partition(".")[0]
        for name in _listed(atoms / stem[2:]) & {f"{stem}.all", f"{stem}.pos"}:
            (atoms / stem[2:] / name).write_bytes(gzip.decompress(measured.read_bytes()))


def add_opacity_project(shared: Path, site: Path) -> None:
    """Its files in `site/topbase`."""
    for path in (shared / "raw_data" / "opacity_project").glob("[efp]*.gz"):
        (site / "topbase" / path.name[0]).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, site / "topbase" / path.name[0] / path.name)


def _listed(folder: Path) -> set[str]:
    page = folder / "index.html"
    return set(re.findall(r'href="([^"]+)"', page.read_text())) if page.exists() else set()


class _Handler(SimpleHTTPRequestHandler):
    def log_message(self, format: str, *args: object) -> None:
        pass


@contextmanager
def serving(site: Path) -> Iterator[list[str]]:
    """The options that lead every download to `site`. The Opacity Project's first name is dead."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Handler, directory=str(site))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield [f"--kurucz-url={url}/atoms", f"--opacity-project-url={url}/gone,{url}/topbase"]
        finally:
            server.shutdown()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("case", nargs="?", default="g191b2b_flux", help="default: g191b2b_flux")
    add("--shared", type=Path, default=PROJECT.parent / "shared")
    add("--out", type=Path, default=PROJECT / "results" / "mirror", help="is kept")
    add("--cores", type=int, help="default: all")
    add("--fetch-only", action="store_true", help="stop before the atoms are built")
    add("--opacity-project", action="store_true", help="also serve its files of raw_data")
    options = parser.parse_args()
    site, raw_data, results = (options.out / name for name in ("site", "raw_data", "results"))
    reference = options.shared / "reference" / options.case
    for folder in (site, raw_data, results / options.case):
        shutil.rmtree(folder, ignore_errors=True)
    build_site(options.shared, site)
    if options.opacity_project:
        add_opacity_project(options.shared, site)
    cores = [f"--cores={options.cores}"] if options.cores else []
    step = ["fetch"] if options.fetch_only else ["run", "--fetch", f"--out={results}", *cores]
    command = [sys.executable, "-m", "pro2solve", *step, reference / f"{options.case}.yaml"]
    with serving(site) as mirrors:
        status = subprocess.call([*command, f"--raw-data={raw_data}", *mirrors])
    check = [sys.executable, reference.parent / "check.py", reference, results / options.case]
    return status if status or options.fetch_only else subprocess.call(check)


if __name__ == "__main__":
    sys.exit(main())
