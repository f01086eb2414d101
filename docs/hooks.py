"""MkDocs hooks: write the reference from docstrings and `--help`, and keep links in the site."""

import inspect
import re
import textwrap
from pathlib import Path

import click
from mkdocs.structure.files import File
from pygments.formatters import HtmlFormatter

import evenfill
from evenfill._cli import evenfill as cli

SECTION = re.compile(r"^(Args|Attributes|Returns|Raises):\n((?: {4}.*\n?)+)", re.M)
EXAMPLE = re.compile(r"^>>> (?:.+\n?)+", re.M)
LINK = re.compile(r"\[([^\]]+)\]\((\.\./[^)#]+)[^)]*\)")


def on_config(config):
    config.extra_css.append("code.css")


def on_files(files, config):
    colours = HtmlFormatter().get_style_defs(".codehilite")
    for name, text in {
        "python.md": python(),
        "commands.md": commands(),
        "code.css": colours,
    }.items():
        files.append(File.generated(config, name, content=text))


def on_page_markdown(markdown, page, config, files):
    """The site holds only docs/, so a link to the rest of the repository becomes a path."""
    docs = Path(config.docs_dir).resolve()

    def kept_or_named(link):
        target = ((docs / page.file.src_uri).parent / link[2]).resolve()
        if target.is_relative_to(docs) or not target.exists():
            return link[0]
        path = target.relative_to(docs.parent).as_posix()
        return f"`{path}`" if link[1].strip("`/") == path else f"{link[1]} (`{path}`)"

    return LINK.sub(kept_or_named, markdown)


def commands():
    root = click.Context(cli, info_name="evenfill", terminal_width=96, **cli.context_settings)
    contexts = [root] + [
        click.Context(cli.get_command(root, name), root, name) for name in cli.list_commands(root)
    ]
    sections = [f"## {own.command_path}\n\n```text\n{own.get_help()}\n```" for own in contexts]
    return "\n\n".join(["# Command line", "This is what `--help` prints.", *sections])


def python():
    named = {name: getattr(evenfill, name) for name in evenfill.__all__}
    functions = {name: own for name, own in named.items() if inspect.isfunction(own)}
    functions |= {f"expr.{name}": getattr(evenfill.expr, name) for name in evenfill.expr.__all__}
    parts = ["# Python", "These are the docstrings, after `import evenfill as ef`."]
    parts += [entry("##", f"ef.{name}", own) for name, own in functions.items()]
    for name, own in named.items():
        if inspect.isclass(own):
            parts.append(entry("##", f"ef.{name}", own))
            parts += [entry("###", f"{name}.{called}", member) for called, member in members(own)]
    return "\n\n".join(parts)


def members(kind):
    """A class's documented methods and properties, but for those of Python's own classes."""
    ours = (base for base in kind.__mro__ if base.__module__.startswith("evenfill"))
    for name in sorted({name for base in ours for name in vars(base) if name[0] != "_"}):
        member = getattr(kind, name)
        if (inspect.isroutine(member) or isinstance(member, property)) and inspect.getdoc(member):
            yield name, member


def entry(level, name, thing):
    text = EXAMPLE.sub(
        lambda own: f"```pycon\n{own[0].rstrip()}\n```\n", inspect.getdoc(thing) or ""
    )
    is_called = inspect.isroutine(thing) or (inspect.isclass(thing) and "Args:" in text)
    call = f"```python\n{signature(name, thing)}\n```\n\n" if is_called else ""
    return f"{level} {name}\n\n{call}{SECTION.sub(listed, text)}"


def signature(name, thing):
    """Without types, whose full names would bury the arguments."""
    found = inspect.signature(thing).parameters.values()
    bare = [own.replace(annotation=own.empty) for own in found if own.name != "self"]
    call = f"{name}{inspect.Signature(bare)}"
    return textwrap.fill(call, 90, subsequent_indent="    ", break_long_words=False)


def listed(section):
    items = re.sub(r"\n {8,}", " ", section[2])
    items = re.sub(
        r"^ {4}(?:([\w*, ]+): )?", lambda m: f"- `{m[1]}`: " if m[1] else "- ", items, flags=re.M
    )
    return f"**{section[1].replace('Args', 'Arguments')}**\n\n{items}"
