"""The publishers' files, and the addresses under which they may be found."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from atomprep._core.errors import DataError
from atomprep._core.periodic import Ion
from atomprep._fetching.kurucz_site import Folder

KURUCZ, OPACITY_PROJECT = "kurucz", "opacity-project"
DEFAULT_BASES = {
    KURUCZ: "http://kurucz.harvard.edu/atoms",
    # CDS has changed its domain, and the files may be under either name.
    OPACITY_PROJECT: "https://cds.unistra.fr/topbase,https://cdsweb.u-strasbg.fr/topbase",
}
PACKINGS = ("-gz", "", ".gz")

_KURUCZ_NAME = re.compile(r"(gf\d{4}[a-z]?\.(?:gam|lines|lin|low|all|pos))(?:[.-]gz)?")
_OPACITY_PROJECT_NAME = re.compile(r"([efp]\d\d\.\d\d)(?:\.gz)?")


@dataclass(frozen=True)
class Published:
    """A file, named without the suffix of its compression."""

    publisher: str
    name: str
    listed: str | None = field(default=None, compare=False)
    """The name on the publisher's page."""
    size: int | None = field(default=None, compare=False)

    @classmethod
    def in_folder(cls, folder: Folder, name: str) -> Published:
        """One of Kurucz's, with what the page of its `folder` says of it."""
        listed = folder.listed(name)
        return cls(KURUCZ, name, listed, folder.sizes.get(listed or ""))

    @classmethod
    def named(cls, name: str) -> Published | None:
        """None for what is not the name of a published file."""
        for publisher, pattern in (KURUCZ, _KURUCZ_NAME), (OPACITY_PROJECT, _OPACITY_PROJECT_NAME):
            if match := pattern.fullmatch(name.strip().lower()):
                return cls(publisher, match[1])
        return None

    @property
    def stored(self) -> str:
        """Its path in the raw-data folder, whatever its compression."""
        if self.publisher == KURUCZ:
            return f"kurucz/{self.name}"
        return f"opacity_project/{self.name}.gz"

    @property
    def folder(self) -> str:
        """Below the base address: the code of Kurucz's ion, or the letter of the kind of file."""
        return self.name[2:6] if self.publisher == KURUCZ else self.name[0]

    def names(self) -> list[str]:
        """What the server may call it, the likeliest first."""
        packings = PACKINGS if self.publisher == KURUCZ else (".gz", "")
        return sorted((self.name + p for p in packings), key=lambda name: name != self.listed)


def term_files(ion: Ion) -> tuple[Published, ...]:
    """The Opacity Project's terms, f-values and cross-sections."""
    code = f"{ion.element.atomic_number:02}.{ion.electrons:02}"
    return tuple(Published(OPACITY_PROJECT, kind + code) for kind in "efp")


def base_addresses(publisher: str, given: str | None) -> list[str]:
    """Those that were given, or else those in the environment, or else the publisher's."""
    variable = f"ATOMPREP_{publisher.upper().replace('-', '_')}_URL"
    text = given if given is not None else os.environ.get(variable) or DEFAULT_BASES[publisher]
    bases = [base.strip() for base in re.split(r",(?=\s*https?://)", text)]
    for base in bases:
        try:
            parts = urlsplit(base)
            sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            sound = False
        if not sound or not re.fullmatch(r"[!-~]+", base):
            raise DataError(
                f"the base address {base!r} is not like {DEFAULT_BASES[KURUCZ]}; it must start "
                "with http:// or https:// and have no blanks"
            )
    return [base.rstrip("/") for base in bases]
