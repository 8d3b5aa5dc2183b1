"""A YAML document whose faults are collected with their lines, to be reported together."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

import yaml

from _typed_files.markup import compose_mapping
from pro2solve._core.errors import InputError
from pro2solve._input.text import reading

T = TypeVar("T")
Key = TypeVar("Key")


def nearest(word: str, known: Iterable[str]) -> str:
    """Advice for a word that is not among the `known` ones."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if close:
        return f"did you mean '{by_lower_case[close[0]]}'?"
    return "expected one of: " + ", ".join(by_lower_case.values())


def squeezed(key: str) -> str:
    """A key without what does not tell it from others: case, spaces, `-`, `_` and parentheses."""
    return re.sub(r"[\s_()-]", "", key).lower()


class Document:
    """The nodes of one file, and the faults that were found in them so far."""

    def __init__(self, content: str | yaml.Node, source: str, is_table: bool = False) -> None:
        self.source, self.is_table = source, is_table
        with reading(source):
            self.root = compose_mapping(content) if isinstance(content, str) else content
        self._faults: list[tuple[int, str]] = []

    @property
    def fault_count(self) -> int:
        """So far."""
        return len(self._faults)

    def fault(self, node: yaml.Node | None, message: str) -> None:
        """Record a fault at `node`, or one of the whole file."""
        line = node.start_mark.line + 1 if node else 0
        place = f", line {line}" if line else ""
        self._faults.append((line, f"{self.source}{place}: {message}"))

    def raise_faults(self) -> None:
        """Raise one error that lists all faults, if there are any."""
        if self._faults:
            ordered = sorted(self._faults, key=lambda fault: fault[0] or float("inf"))
            raise InputError("\n".join(dict.fromkeys(message for _, message in ordered)))

    def scalar(self, node: yaml.Node, name: str, parse: Callable[[str], T]) -> T | None:
        """The parsed text of `node`, or None after a fault. `parse` raises ValueError."""
        if not isinstance(node, yaml.ScalarNode):
            self.fault(node, f"{name}: expected a single value")
        elif not node.value.strip():
            self.fault(node, f"{name}: the value is missing")
        else:
            try:
                return parse(node.value.strip())
            except ValueError as error:
                self.fault(node, f"{name}: {error}" if name else str(error))
        return None

    def mapping(
        self, node: yaml.Node, name: str, parse_key: Callable[[str], Key]
    ) -> dict[Key, yaml.Node]:
        """The values of a mapping by their parsed keys, none of which may occur twice."""
        if not isinstance(node, yaml.MappingNode):
            self.fault(node, f"{name}: expected pairs of the form 'key: value'")
            return {}
        values: dict[Key, yaml.Node] = {}
        for key_node, value in node.value:
            key = self.scalar(key_node, name, parse_key)
            if key in values:
                first = values[key].start_mark.line + 1
                self.fault(key_node, f"'{key_node.value}' is given twice, first on line {first}")
            elif key is not None:
                values[key] = value
        return values

    def section(
        self,
        node: yaml.Node,
        name: str,
        keys: Iterable[str],
        hints: Mapping[str, str] | None = None,
    ) -> dict[str, yaml.Node]:
        """A mapping with fixed `keys`, in any case and with or without their underscores.

        `hints` gives the key to suggest for words that mean the same but look different.
        """
        known = {squeezed(key): key for key in keys}

        def parse_key(text: str) -> str:
            if squeezed(text) in known:
                return known[squeezed(text)]
            meant = (hints or {}).get(squeezed(text))
            advice = f"did you mean '{meant}'?" if meant else nearest(text, known.values())
            raise ValueError(f"unknown key '{text}'; {advice}")

        return self.mapping(node, name, parse_key)
