"""YAML as it is typed and pasted.

Scalars stay text. YAML's own guesses would turn `3e-4` into a string and `070000` into an octal.
"""

from __future__ import annotations

import re
import textwrap

import yaml

from _typed_files.faults import FileFault

_TAB_WIDTHS = (4, 2, 8, 3, 1, 0)
_TOUCHING_VALUE = re.compile(r"(?<=[A-Za-z)\]]):(?=[^\s/\\])")
_BRACKETED_KEY = re.compile(r"(^ *|[{,] *)(\[ *[A-Za-z]+ */ *[A-Za-z]+ *\])(?= *:)", re.MULTILINE)


def compose(text: str) -> yaml.Node | None:
    """The nodes of `text`, each on its own line.

    YAML forbids tabs. Among lines that are indented with blanks, a tab gets the width that fits.
    """
    faults = []
    for width in _TAB_WIDTHS if "\t" in text else _TAB_WIDTHS[:1]:
        try:
            return _compose(textwrap.dedent(text.expandtabs(width)))
        except FileFault as fault:
            faults.append(fault)
    raise faults[0]


def _compose(text: str) -> yaml.Node | None:
    # YAML takes `H:1` for one word, and `[Fe/H]` for a list.
    text = _BRACKETED_KEY.sub(r"\1'\2'", _TOUCHING_VALUE.sub(": ", text))
    try:
        node: yaml.Node | None = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.context_mark or error.problem_mark
        cause = ", ".join(filter(None, [error.context, error.problem]))
        raise FileFault(f"not valid YAML: {cause}", mark.line + 1 if mark else 0) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise FileFault(f"not valid YAML: {str(error).splitlines()[0]}") from None
    return node


def compose_mapping(text: str) -> yaml.MappingNode:
    """The nodes of a whole file."""
    root = compose(text)
    if not isinstance(root, yaml.MappingNode):
        raise FileFault("expected lines of the form 'key: value'")
    return root
