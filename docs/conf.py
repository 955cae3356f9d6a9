"""How Sphinx builds the manual; see `make docs`. The pages also read well as plain Markdown."""

from bayeswind import __version__

project = "bayeswind"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in a user's terms
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False  # or every word of a type is taken for a cross-reference
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"bayeswind {release}"
html_show_copyright = False
