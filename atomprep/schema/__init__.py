"""The model atom and its file format: the only door between `atomprep` and `pro2solve`."""

from atomprep.schema.atom import Atom
from atomprep.schema.storage import AtomFormatError, read_atom, write_atom
from atomprep.schema.streams import chunks
from atomprep.schema.tables import (
    Collisions,
    Continua,
    CrossSections,
    Ions,
    Levels,
    Lines,
    MemberLevels,
    MemberLines,
    Photoionization,
    Profile,
    StarkProfiles,
    StarkSource,
    StarkWidths,
)

__all__ = [
    "Atom",
    "AtomFormatError",
    "Collisions",
    "Continua",
    "CrossSections",
    "Ions",
    "Levels",
    "Lines",
    "MemberLevels",
    "MemberLines",
    "Photoionization",
    "Profile",
    "StarkProfiles",
    "StarkSource",
    "StarkWidths",
    "chunks",
    "read_atom",
    "write_atom",
]
