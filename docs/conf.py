"""The site that `make docs` builds. It loads nothing from the network, not even for formulae."""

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

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinxarg.ext"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "literal"  # Docstrings put names between single backticks.
autodoc_member_order = "bysource"
autodoc_typehints = "none"
maximum_signature_line_length = 90


def _formula(translator, node):
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    formula = convert(node.astext(), display=display)
    translator.body.append(
        f'<p class="math-wrapper">{formula}</p>' if display == "block" else formula
    )
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_formula, None), (_formula, None))
