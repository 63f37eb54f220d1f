"""Writes docs/reference/ from the code: the commands with their flags, and the public Python names.

Usage: python scripts/write_reference.py
"""

import inspect
import re
import textwrap
from enum import EnumType
from importlib import import_module
from pathlib import Path
from typing import get_args, get_type_hints

from typer.main import get_command

from eegaffect_service.cli import build_app

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "reference"
PACKAGES = ("eegaffect", "eegaffect_devices", "eegaffect_models", "eegaffect_service")
NOTICE = "`python scripts/write_reference.py` writes this page from the code."
WIDTH = 110


def pages():
    """Each page's text, by its path."""
    return {FOLDER / "commands.md": commands_page(), FOLDER / "python.md": python_page()}


def commands_page():
    program = get_command(build_app())
    blocks = ["# Commands", f"{NOTICE} `eegaffect COMMAND --help` shows the same.", *describe_command(program, "")]
    for name, command in program.commands.items():
        blocks += [f"## {name}", *describe_command(command, name)]
    return "\n\n".join(blocks) + "\n"


def describe_command(command, name):
    """From the declarations, since the layout of --help changes with the terminal and with Typer's version."""
    shown = [parameter for parameter in command.params if not getattr(parameter, "hidden", False)]
    arguments = [placeholder(parameter, command) for parameter in shown if parameter.param_type_name == "argument"]
    usage = " ".join(filter(None, ["eegaffect", name, "[OPTIONS]", *arguments, "" if name else "COMMAND"]))
    rows = [f"| `{spelling(parameter, command)}` | {prose(meaning(parameter))} |" for parameter in shown]
    table = "\n".join(["| Argument or flag | Meaning |", "|---|---|", *rows])
    return [prose(inspect.cleandoc(command.help)), f"```text\n{usage}\n```", *([table] if rows else [])]


def placeholder(parameter, command):
    annotation = get_type_hints(inspect.unwrap(command.callback)).get(parameter.name)
    kinds = [kind for kind in (annotation, *get_args(annotation)) if isinstance(kind, EnumType)]
    return parameter.metavar or "|".join(choice.value for kind in kinds for choice in kind) or parameter.name.upper()


def spelling(parameter, command):
    words = [] if getattr(parameter, "is_flag", False) else [placeholder(parameter, command)]
    if parameter.param_type_name == "option":
        words.insert(0, ", ".join([*parameter.opts, *parameter.secondary_opts]))
    return " ".join(words).replace("|", r"\|")


def meaning(parameter):
    sentences = [" ".join((parameter.help or "").split())]
    if parameter.required:
        sentences.append("[required]")
    elif isinstance(parameter.show_default, str):
        sentences.append(f"[default: {parameter.show_default}]")
    elif parameter.show_default and parameter.default is not None and parameter.default is not False:
        sentences.append(f"[default: {getattr(parameter.default, 'value', parameter.default)}]")
    if parameter.envvar:
        sentences.append(f"[or set `{parameter.envvar}`]")
    return " ".join(sentences).replace("|", r"\|")


def public_names():
    """Each public class and function, as (package, name, value)."""
    for package in map(import_module, PACKAGES):
        for name in sorted(package.__all__, key=lambda name: (name[0].isupper(), name)):
            yield package.__name__, name, getattr(package, name)


def python_page():
    blocks = ["# Python reference", f"{NOTICE} [Python](../python.md) shows how the names work together."]
    first_names, names = {}, list(public_names())
    for package in PACKAGES:
        blocks += [f"## {package}", *describe(import_module(package).__doc__)]
        repeated = []
        for name, value in ((name, value) for owner, name, value in names if owner == package):
            first = first_names.setdefault(value, f"{package}.{name}")
            if first == f"{package}.{name}":
                blocks += [f"### {first}", *describe_name(name, value)]
            else:
                repeated.append(f"[`{name}`](#{first.replace('.', '').lower()})")
        if repeated:
            blocks += [f"### Also in {package}", wrapped(f"As described above: {', '.join(repeated)}.")]
    return "\n\n".join(blocks) + "\n"


def describe_name(name, value):
    is_exception = inspect.isclass(value) and issubclass(value, BaseException)
    call = f"class {name}({value.__base__.__name__})" if is_exception else signature(name, value)
    blocks = [f"```text\n{wrapped(call, '    ')}\n```", *describe(value.__doc__)]
    for member_name, member in documented_members(value):
        call = signature(member_name, member) if callable(member) else member_name
        blocks += [f"**`{name}.{call}`**", *describe(member.__doc__)]
    return blocks


def documented_members(value):
    """The methods and properties that have a docstring, less those inherited from other libraries."""
    ours = [base for base in getattr(value, "__mro__", ()) if base.__module__.startswith("eegaffect")]
    for name in dict.fromkeys(name for base in ours for name in vars(base) if not name.startswith("_")):
        member = getattr(value, name, None)
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        if inspect.isroutine(function) and function.__doc__ and function.__module__.startswith("eegaffect"):
            yield name, member


def signature(name, function):
    """Without annotations, whose text changes with the versions of Python and NumPy."""
    declared = inspect.signature(function).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in declared if parameter.name != "self"]
    return name + re.sub(r"<[^<>]*>", "...", str(inspect.Signature(bare)))


def describe(docstring):
    """A docstring in Google's style, as Markdown blocks."""
    for part in re.split(r"\n\n(?=\S)", inspect.cleandoc(docstring or "")):
        title, _, body = part.partition("\n")
        if not (re.fullmatch(r"[A-Z]\w+( \w+)?:", title) and body.startswith(" ")):
            yield from [prose(part)] if part else []
        elif title.startswith("Example"):
            example = re.sub(r" *# doctest:.*", "", textwrap.dedent(body))
            yield f"```pycon\n{example}\n```"
        elif title in ("Args:", "Attributes:", "Raises:"):
            entries = (entry.partition(":") for entry in re.split(r"\n(?=\S)", textwrap.dedent(body)))
            yield title.replace("Args", "Arguments")
            yield "\n".join(wrapped(f"- `{name}`:{prose(text)}", "  ") for name, _, text in entries)
        else:
            yield wrapped(f"{title} {prose(body)}")


def prose(text):
    """Keeps Markdown from reading plain text as markup, but leaves `code` alone."""
    return re.sub(r"(`[^`]*`)|([*<])", lambda found: found[1] or f"\\{found[2]}", text)


def wrapped(text, indent=""):
    single_line = " ".join(text.split())
    return textwrap.fill(single_line, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
