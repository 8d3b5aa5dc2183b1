"""The two ranks of a warning: one to act on, and a note on an approximation.

A warning is plain text, since it passes through command lines and stored files. It is one to act on
if it ends with its action, which `act_on` appends. Any other is a note.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

TO_DO = " To do: "
WHOLE_MODEL = "Model"
"""Heads the notes that are about no one ion."""

_OF_ION = re.compile(r"([A-Z][a-z]?(?: [IVX]+)?): (.+)", re.DOTALL)


def act_on(warning: str, action: str) -> str:
    """The sentence `warning`, ranked as one to act on. `action` is an imperative clause."""
    return f"{warning}{TO_DO}{action.removesuffix('.')}."


def calls_for_action(warning: str) -> bool:
    """Whether `act_on` has made it."""
    return TO_DO in warning


def by_rank(warnings: Iterable[str]) -> list[str]:
    """Each once, those to act on first, and otherwise in their order."""
    return sorted(dict.fromkeys(warnings), key=lambda warning: not calls_for_action(warning))


def ranks(warnings: Iterable[str]) -> dict[str, Any]:
    """Under `act`, each warning with its action; under `notes`, the others by ion or element.

    Ions with one and the same warning to act on share an entry.
    """
    ions: dict[str, list[str]] = {}
    notes: dict[str, list[str]] = {WHOLE_MODEL: []}
    for warning in warnings:
        ion, text = match.groups() if (match := _OF_ION.fullmatch(warning)) else ("", warning)
        if calls_for_action(text):
            ions.setdefault(text, []).extend(filter(None, [ion]))
        else:
            notes.setdefault(ion or WHOLE_MODEL, []).append(text)
    act = []
    for text, names in ions.items():
        cause, _, action = text.rpartition(TO_DO)
        act.append(
            {"warning": f"{', '.join(names)}: {cause}" if names else cause, "action": action}
        )
    return {"act": act, "notes": {ion: texts for ion, texts in notes.items() if texts}}
