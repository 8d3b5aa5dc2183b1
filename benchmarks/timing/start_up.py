"""Time `--help` of both commands, and the first compilation of all kernels.

The compilation is what a run on one core takes longer with an empty cache than with a full one.
Its models are small, and between them use nearly every kernel; the output says how many.
"""

from __future__ import annotations

import json
import os
import re
import statistics
import sys
import tempfile
from pathlib import Path

from benchmarks.common.built_atoms import PROJECT
from benchmarks.timing.speed import timed

STAR = {"teff": 80_000, "logg": 6.5, "number_fractions": {"H": 1}, "solver": {"depths": 40}}
MODELS: dict[str, dict[str, object]] = {
    "metal": {"number_fractions": {"H": 1, "O": 1e-4}, "ions": "H I, O V", "blanketing": "odf"},
    "sphere": {"radius": 0.1},
    "methods": {"solver": {"depths": 40, "formal": "short_characteristics", "scheme": "hybrid"}},
}


def main() -> None:
    for program in ("atomprep", "pro2solve"):
        command = [Path(sys.executable).with_name(program), "--help"]
        print(f"{program} --help: {statistics.median(timed(command)[0] for _ in range(9)):.2f} s")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        for model, keys in MODELS.items():
            (scratch / f"{model}.yaml").write_text(json.dumps(STAR | keys))
        command = [sys.executable, "-m", "pro2solve", "run", *scratch.glob("*.yaml"), "--cores=1"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(scratch / "kernels")}
        cold, warm = (timed([*command, "--out", scratch / out], env=environment)[0] for out in "ab")
        compiled = len(list(scratch.rglob("*.nbi")))
    sources = [*PROJECT.glob("atomprep/**/*.py"), *PROJECT.glob("pro2solve/**/*.py")]
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    kernels = len(re.findall(r"(?m)^@(?:\w*kernel|njit)", text))
    print(f"First compilation of {compiled} of the {kernels} kernels: {cold - warm:.0f} s")


if __name__ == "__main__":
    main()
