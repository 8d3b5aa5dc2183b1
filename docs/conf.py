"""The site that `make docs` builds. It loads nothing from the network, not even for formulae."""

import re

from docutils import nodes
from latex2mathml.converter import convert

import pro2solve

project = "pro2solve"
release = pro2solve.__version__
html_title = f"{project} {release}"
html_theme = "furo"
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"
highlight_language = "text"
smartquotes = False  # It would turn the -- of an option into a dash.

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinxarg.ext"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "literal"  # Docstrings put names between single backticks.
autodoc_member_order = "bysource"
autodoc_typehints = "none"
maximum_signature_line_length = 90

_SUBSCRIPT = re.compile(r"_(eff|Ross|rad|He|[eHPλν])\b")
_ION = re.compile(r"\b([A-Z][a-z]?) (?=[IVX]+\b)")


def _formula(translator, node):
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    formula = convert(node.astext(), display=display)
    translator.body.append(
        f'<p class="math-wrapper">{formula}</p>' if display == "block" else formula
    )
    raise nodes.SkipNode


def _typeset(app, document):
    """Lower the subscripts of symbols such as T_eff, and keep the name of an ion on one line."""
    for text in list(document.findall(nodes.Text)):
        if isinstance(text.parent, nodes.paragraph | nodes.strong | nodes.emphasis):
            parts = _SUBSCRIPT.split(_ION.sub("\\1\N{NO-BREAK SPACE}", text))
            pieces = [
                nodes.subscript(p, p) if i % 2 else nodes.Text(p) for i, p in enumerate(parts)
            ]
            text.parent.replace(text, pieces)


def setup(app):
    app.connect("doctree-read", _typeset)
    app.add_html_math_renderer("mathml", (_formula, None), (_formula, None))
