"""Write the table of the line lists on Kurucz's site, from saved copies of its folder pages."""

from __future__ import annotations

import argparse
import tarfile
from pathlib import Path

from atomprep._fetching import kurucz_site
from atomprep._fetching.kurucz_site import TABLE, Folder

HEADER = """\
# Written by tools/kurucz_site.py from the folder pages of kurucz.harvard.edu/atoms of {date}.
# For each ion: its code, then the name and the rounded size in bytes of each file that is used.
"""


def table_rows(pages: Path) -> list[str]:
    """One row for each folder that holds a list."""
    rows = []
    with tarfile.open(pages) as archive:
        for member in archive:
            if page := archive.extractfile(member):
                folder = Folder.from_page(Path(member.name).parent.name, page.read().decode())
                used = filter(None, (*folder.full_list(), folder.measured_list()))
                cells = [f"{name} {folder.sizes[name]}" for name in map(folder.listed, used)]
                rows += [" ".join([folder.code, *cells])] if cells else []
    return sorted(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", type=Path, help="a tar archive of the pages, as ZZCC/index.html")
    parser.add_argument("date", help="when they were saved, such as 'July 2025'")
    options = parser.parse_args()
    text = HEADER.format(date=options.date) + "\n".join(table_rows(options.pages)) + "\n"
    Path(kurucz_site.__file__).with_name(TABLE).write_text(text, "ascii")
