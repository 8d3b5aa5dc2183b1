"""Writing the folder of a fit."""

from __future__ import annotations

import os
import tempfile
from contextlib import suppress
from pathlib import Path

from pro2solve._core.errors import InputError
from pro2solve._files import names
from pro2solve._files.storage.atomic import replacing
from pro2solve._files.storage.ecsv import Column, write_ecsv
from pro2solve._files.storage.formats import write_json
from pro2solve._fitting import fit_outcome as files
from pro2solve._fitting.fit_outcome import Outcome
from pro2solve._workflow.fits.best_model import MODEL_FILE, copy_model


def check_folder(out: Path) -> None:
    """Refuse, before any work, a folder that cannot take a fit."""
    models = (x for x in out.glob(f"[!.]*/{names.SUMMARY}") if x.parent.name != files.BEST_MODEL)
    if (out / names.SUMMARY).exists() or any(models):
        raise InputError(f"{out} holds models; give the fit a folder of its own, such as {out}/fit")
    existing = next(x for x in (out, *out.absolute().parents) if os.path.lexists(x))
    try:
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise InputError(f"cannot write the fit to {out}: {error.strerror}") from None


def write_fit(outcome: Outcome, out: Path) -> None:
    """Replace any earlier fit in `out`. Its summary comes last, and so marks a whole fit."""
    from pro2solve._presentation.report.fit_page import fit_page, fit_pictures

    check_folder(out)
    pictures = fit_pictures(outcome)
    page = fit_page(outcome, pictures)
    for name in (files.SUMMARY, files.SAMPLES, *(f"{kind}.png" for kind in files.PICTURES)):
        (out / name).unlink(missing_ok=True)
    if outcome.model:
        copy_model(outcome.model, out / files.BEST_MODEL)
    elif (earlier := out / files.BEST_MODEL).is_dir():
        names.clear_result(earlier)
        (earlier / MODEL_FILE).unlink(missing_ok=True)
        with suppress(OSError):  # The user's own files stay.
            earlier.rmdir()
    write_ecsv(out / files.POINTS, outcome.points.columns(outcome.flux_unit), "fitted spectrum")
    if outcome.samples:
        write_ecsv(out / files.SAMPLES, sample_columns(outcome), "posterior")
    contents = {f"{kind}.png": content for kind, content in pictures.items()}
    for name, content in (contents | {files.REPORT: page.encode(errors="replace")}).items():
        with replacing(out / name) as partial:
            partial.write_bytes(content)
    write_json(out / files.SUMMARY, "fit", outcome.summary)


def sample_columns(outcome: Outcome) -> list[Column]:
    """The samples of the posterior, with the units of their parameters."""
    units = {
        name: x["unit"].replace("dex", "") for name, x in outcome.summary["parameters"].items()
    }
    return [Column(name, units[name], "A sample", x) for name, x in outcome.samples.items()]
