"""A Sphinx extension that writes docs/reference/ from the docstrings and the command line.

Our docstrings are Markdown under numpydoc's headings, whereas Sphinx's autodoc reads
reStructuredText. So each package's `__all__` is written out here as a Markdown page of Sphinx's
own Python directives, which give it anchors, an index and search.
"""

import dataclasses
import importlib
import inspect
import re
import shutil
import textwrap

from docutils import nodes
from sphinx import addnodes

from hodgesweep.sweeps._cli import _app as command_line

PACKAGES = ("model", "model.networks", "model.theory", "sweeps", "cluster")

HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
# A name on a line of its own, and its indented description.
ENTRY = re.compile(r"^(\S.*)\n((?:\n* +\S.*\n)+)", re.MULTILINE)
DOCTEST = re.compile(r"^>>> .*\n(?:.+\n)*(?:\n>>> .*\n(?:.+\n)*)*", re.MULTILINE)
SECTIONS_OF_ENTRIES = ("Parameters", "Other Parameters", "Returns", "Yields", "Raises", "Warns")


def directive(name, argument, body="", options=()):
    """A MyST directive, whose fence is longer than any in its body."""
    fence = "`" * (1 + max(map(len, re.findall("`+", body + " ``"))))
    lines = [f"{fence}{{{name}}} {argument}", *options, *(["", body] if body else []), fence]
    return "\n".join(lines) + "\n\n"


def sections(value):
    """A docstring's text under each of its headings. The opening text has the heading ""."""
    parts = HEADING.split(inspect.cleandoc(value.__doc__ or "") + "\n")
    return dict(zip(["", *parts[1::2]], parts[::2], strict=True))


def names_in(entry):
    return entry[1].partition(" : ")[0].replace("`", "").split(", ")


def definition(entry):
    """One entry of a section such as Parameters, as an item of a definition list."""
    term = entry[1] if "`" in entry[1] else f"`{entry[1]}`"
    return f"\n{term}\n: {textwrap.indent(textwrap.dedent(entry[2]), '  ').lstrip()}\n"


def prose(value):
    """A docstring as Markdown, without the Attributes that `describe_class` lists."""
    parts = []
    for heading, text in sections(value).items():
        if heading in SECTIONS_OF_ENTRIES:
            text = ENTRY.sub(definition, text)
        text = DOCTEST.sub(r"```pycon\n\g<0>```\n", text)
        if heading != "Attributes":
            parts += [directive("rubric", heading), text] if heading else [text]
    return "\n".join(parts)


def signature(name, function):
    """How a function is called. Annotations are left out, as many name private aliases."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    return f"{name}{inspect.Signature(parameters)}" if parameters else name


def describe_class(name, cls):
    """A class, then its attributes, then its methods."""
    body, described = [prose(cls)], set()
    for entry in ENTRY.finditer(sections(cls).get("Attributes", "")):
        for attribute in names_in(entry):
            last = attribute == names_in(entry)[-1]
            text = textwrap.dedent(entry[2]) if last else ""
            body.append(directive("py:attribute", attribute, text))
            described.add(attribute)

    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    ours = [base for base in cls.__mro__ if base.__module__.startswith("hodgesweep.")]
    keys = [*(field.name for field in fields), *(key for base in ours for key in vars(base))]
    methods = []
    for key in dict.fromkeys(keys):
        member = getattr(cls, key, None)
        if key.startswith("_") or key in described:
            continue
        if inspect.ismethod(member) or inspect.isfunction(member):
            options = [":classmethod:"] if inspect.ismethod(member) else []
            methods.append(directive("py:method", signature(key, member), prose(member), options))
        else:
            is_property = hasattr(member, "__get__")
            body.append(directive("py:attribute", key, prose(member) if is_property else ""))

    if issubclass(cls, BaseException):
        bases = " and ".join(f"`{base.__name__}`" for base in cls.__bases__)
        return directive("py:exception", name, "\n".join([*body, f"A kind of {bases}.", *methods]))
    return directive("py:class", signature(name, cls), "\n".join(body + methods))


def describe(name, value):
    if inspect.isclass(value):
        return describe_class(name, value)
    if callable(value):
        return directive("py:function", signature(name, value), prose(value))
    return directive("py:data", name)


def package_page(title):
    """A package's docstring, a table of its public names, and then each of them in full."""
    package = importlib.import_module(f"hodgesweep.{title}")
    public = {name: getattr(package, name) for name in sorted(package.__all__)}
    rows = [
        f"| {{py:obj}}`~{package.__name__}.{name}` | {summary(value)} |"
        for name, value in public.items()
    ]
    return "\n\n".join(
        [
            f"# {title}",
            directive("py:module", package.__name__),
            prose(package),
            "\n".join(["| Name | Summary |", "|---|---|", *rows]),
            *(describe(*item) for item in public.items() if not inspect.ismodule(item[1])),
        ]
    )


def summary(value):
    first_paragraph = sections(value)[""].partition("\n\n")[0]
    return " ".join(first_paragraph.split()).replace("|", r"\|")


def commands_page():
    """Each command with its arguments and flags, in the words of `--help`."""
    text = command_line().generate_docs(output_format="markdown")
    commands = text[text.index("\n## hodgesweep ") :].replace("```console", "```text")
    return f"# The command line\n{commands}"


def write_pages(app):
    folder = app.srcdir / "reference"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    pages = {f"hodgesweep.{title}": package_page(title) for title in PACKAGES}
    for name, text in {**pages, "commands": commands_page()}.items():
        (folder / f"{name}.md").write_text(text, encoding="utf-8")


def link_names(app, doctree):
    """Link code such as `sweeps.run` or `System.hold`, on any page, to its place in the reference.

    A name that is not in the reference stays as it is. So does a single word in lower case, which
    may as well be a key of the study file.
    """
    for code in list(doctree.findall(nodes.literal)):
        name = re.fullmatch(r"(\w+(?:\.\w+)+|[A-Z][a-z]\w+)(\(.*\))?", code.astext())
        if name and not isinstance(code.parent, nodes.reference | addnodes.pending_xref):
            link = addnodes.pending_xref(
                "", code.deepcopy(), refdomain="py", reftype="obj", reftarget=name[1]
            )
            link["refspecific"] = True  # match the end of the full name
            code.replace_self(link)


def setup(app):
    app.connect("builder-inited", write_pages)
    app.connect("doctree-read", link_names)
