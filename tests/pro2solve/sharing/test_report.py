"""The report, as a file and in a browser."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from pro2solve import InputError, write_report
from pro2solve._files.storage.ecsv import Column, read_ecsv, write_ecsv
from pro2solve._presentation.report import curves, page

AWKWARD = 'x <b>{{ 1 }} & "it\'s" Å'
MARKUP = "</script><b>bold</b>"
BROWSER_OPTIONS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --allow-file-access-from-files "
    "--enable-logging=stderr --dump-dom"
)


def browse(folder):
    """What `drive_report.html` saw in `folder/report.html`."""
    browser = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
    if not browser:
        pytest.skip("needs Chromium on the PATH")
    driver = Path(shutil.copy(Path(__file__).with_name("drive_report.html"), folder))
    command = [browser, *BROWSER_OPTIONS.split(), f"--user-data-dir={folder / '.browser'}"]
    command += ["--no-sandbox"] if os.geteuid() == 0 else []  # It will not start as root otherwise.
    done = subprocess.run(
        [*command, driver.as_uri()], capture_output=True, text=True, check=True, timeout=120
    )
    assert [line for line in done.stderr.splitlines() if "CONSOLE" in line] == []
    return json.loads(html.unescape(re.search('<pre id="seen">(.*?)</pre>', done.stdout)[1]))


def stratify(folder):
    columns, meta = read_ecsv(folder / "structure.ecsv", "structure")
    columns |= {"abundance_H": columns["tau_ross"] ** 0.1, "g_rad_H": 1e6 / columns["tau_ross"]}
    table = [Column(name, "", "", values) for name, values in columns.items()]
    write_ecsv(folder / "structure.ecsv", table, "structure", meta)


def test_a_reader_can_zoom_to_a_labelled_line_and_see_each_model(store, copy_of_balmer, tmp_path):
    store(tmp_path / "a failure", error=f"it diverged {MARKUP}")
    copy_of_balmer(tmp_path / "m9")
    stratify(copy_of_balmer(tmp_path / "m10"))
    step = {"stage": MARKUP, "iteration": 1, "change": None, "temperature_change": 1e300}
    copy_of_balmer(tmp_path / AWKWARD, warnings=[MARKUP], history=[step | {"flux_error": 0}])
    (tmp_path / "<b>seen.txt").write_text("".join(f"{x} {x / 4}\n" for x in range(4500, 5200)))
    write_report(tmp_path, tmp_path / "report.html", observed=tmp_path / "<b>seen.txt")
    seen = browse(tmp_path)

    first, zoomed = seen["first"], seen["zoomed"]
    assert first["model"] == ["m9 converged"]
    assert first["figures"] == [
        "Spectrum",
        "Energy distribution",
        "Convergence",
        "Temperature",
        "Ionisation of H",
    ]
    assert first["window"] == [4000, 5000]
    assert {"H I 4103", "H I 4342", "H I 4863"} <= set(first["labels"])
    assert "3 of 4 converged" in first["text"]
    assert "Tremblay & Bergeron" in first["text"]
    assert "Kurucz" not in first["text"]
    assert zoomed["window"] == pytest.approx([4800, 4900], abs=2)
    assert [label[:7] for label in zoomed["labels"]] == ["H I 486"]
    assert seen["wider"]["window"] == pytest.approx([4750, 4950], abs=3)
    assert "erg s⁻¹ cm⁻² Å⁻¹" in seen["flux"]["text"]

    # The drawn curve is lowest on the screen where Hβ lies in the window.
    x, y = np.array(re.findall(r"[ML]([-\d.]+) ([-\d.]+)", zoomed["paths"][2]), float).T
    assert np.interp(x[y.argmax()], x[[0, -1]], zoomed["window"]) == pytest.approx(4862.7, abs=1.5)

    overlaid = seen["overlaid"]
    assert overlaid["legend"][:2] == ["m9", "m10"]
    assert overlaid["legend"][2].startswith("<b>seen.txt")
    assert overlaid["paths"][2] == overlaid["paths"][3] == seen["flux"]["paths"][2]
    assert len(overlaid["paths"]) == len(seen["flux"]["paths"]) + 2

    failure, _, stratified, awkward = seen["chosen"]
    assert failure["figures"] == ["Convergence"]
    assert f"it diverged {MARKUP}" in failure["text"]
    assert {"Abundances", "Radiative acceleration"} < set(stratified["figures"])
    assert stratified["window"] == seen["wider"]["window"]
    assert awkward["model"] == [f"{AWKWARD} converged"]
    assert MARKUP in awkward["text"]
    assert (seen["markup"], seen["requests"]) == (0, 0)


def test_equal_results_give_equal_pages_that_point_nowhere_else(copy_of_balmer, tmp_path):
    for run in ("a", "b"):
        write_report([copy_of_balmer(tmp_path / run / "star")], tmp_path / f"{run}.html")
    text = (tmp_path / "a.html").read_text()
    assert text == (tmp_path / "b.html").read_text()
    assert {link[:1] for link in re.findall(r'(?:href|src)="(?!data:)([^"]*)', text)} == {"#"}


def test_damaged_and_missing_results_are_listed_with_the_reason(store, copy_of_balmer, tmp_path):
    (copy_of_balmer(tmp_path / "cut") / "structure.ecsv").write_text("# %ECSV")
    folders = [tmp_path / "cut", tmp_path / "absent", store(tmp_path / "bare")]
    write_report(folders, tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text()
    statuses = re.findall('class="status bad">([^<]*)', text)[:3]
    assert statuses == ["unreadable", "not computed", "no spectrum"]
    assert "structure.ecsv is not a structure file" in text
    with pytest.raises(InputError, match="no result in"):
        write_report(tmp_path / "absent", tmp_path / "report.html")


def test_the_models_share_the_room_of_a_page(copy_of_balmer, tmp_path, monkeypatch):
    monkeypatch.setattr(curves, "POINTS_A_PAGE", 200)
    monkeypatch.setattr(page, "MOST_DETAILED", 2)
    write_report([copy_of_balmer(tmp_path / name) for name in "abc"], tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text()
    kept = [int(number) for number in re.findall(r'"kept":(\d+)', text)]
    assert len(kept) == 2
    assert 150 < sum(kept) <= 200
    assert "Only the first 2 have plots" in text


def test_thinning_keeps_the_narrowest_lines():
    flux = np.ones(100_000)
    flux[[777, 50_001, 99_000]] = 0.2, 1.7, 0.5
    kept = curves.outline(flux, 500)
    assert len(kept) <= 500
    assert {0, 777, 50_001, 99_000, 99_999} <= set(kept)
