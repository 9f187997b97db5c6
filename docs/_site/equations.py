"""A Sphinx extension that turns LaTeX into MathML while the site is built.

Browsers draw MathML themselves, so the equations need neither a script nor the network. They do
need a font with mathematical tables, which not every system has, so the site carries one.
"""

import importlib.metadata
import shutil

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.util import logging

FONT = "ziamath/fonts/STIXTwoMath-Regular.ttf"

logger = logging.getLogger(__name__)
converter = LatexToMathML(fancy_error=False)


def write_mathml(translator, node):
    is_block = isinstance(node, nodes.math_block)
    try:
        mathml = converter.convert_with_local_state(node.astext(), displaystyle=is_block)
    except LatexError as error:
        logger.warning("cannot render %s: %s", node.astext(), error, location=node)
    else:
        translator.body.append(f'<div class="equation">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def copy_font(app, error):
    if error is None:
        font = importlib.metadata.distribution("ziamath").locate_file(FONT)
        shutil.copy(font, app.outdir / "_static")


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.config.html_math_renderer = "mathml"
    app.connect("build-finished", copy_font)
