"""Compares the public interfaces with `tests/public-api.txt`. With `--update`, it adds what is new to that.

A line that has gone is a break, and `--update` does not forgive it. `cargo doc` and `cargo build` must have run.
"""

import ast
import html
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from json_keys import json_keys

ROOT = Path(__file__).parent.parent
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
SNAPSHOT = ROOT / "tests/public-api.txt"
CRATES = ("virgule", "virgule_guest", "virgule_mcp")


def plain(text: str) -> str:
    """One line, however the source or rustdoc wraps it."""
    line = " ".join(text.split())
    return re.sub(r",? (?=[)}])|,$", "", line).replace("( ", "(")


def without_tags(markup: str) -> str:
    text = re.sub(r"<[^>]+>", "", markup.replace('<div class="where">', " ").replace("</div>", " "))
    return plain(html.unescape(text).replace("ⓘ", ""))


def matches(pattern: str, text: str) -> list[str]:
    return re.findall(pattern, text, re.DOTALL | re.MULTILINE)


def parts_of(kind: str, page: str) -> Iterator[str]:
    """What one page of rustdoc says of its item, less what the compiler or another crate adds."""
    if kind in ("fn", "type", "constant"):
        yield matches(r'<pre class="rust item-decl"><code>(.*?)</code>', page)[0]
        return
    own = re.split(r'id="(?:blanket-implementations|foreign-impls|implementors)"', page)[0]
    own, _, automatic = own.partition('id="synthetic-implementations"')
    own, _, of_traits = own.partition('id="trait-implementations"')
    yield from (part for part in matches(r'class="code-header">(.*?)</h[34]>', own) if not part.startswith("impl"))
    yield from (part for part in matches(r'<h3 class="code-header">(.*?)</h3>', of_traits) if "Structural" not in part)
    yield from matches(r'<span id="structfield\..*?<code>(.*?)</code>', own)
    yield from map(".".join, re.findall(r'<span id="variant\.(\w+)\.field\..*?<code>(.*?)</code>', own))
    yield from (f"is {name}" for name in matches(r'id="impl-(Send|Sync)-for-.{0,400}?>impl[^!]*? for ', automatic))


def rust(crate: str) -> Iterator[str]:
    folder = TARGET / "doc" / crate
    for path in map(Path, matches(r'<li><a href="([\w/]+\.\w+\.html)">', (folder / "all.html").read_text())):
        (kind, name), page = path.stem.split("."), (folder / path).read_text()
        item = "::".join([crate, *path.parent.parts, name])
        yield f"{item}: {kind}{' (non-exhaustive)' if 'non-exhaustive' in page else ''}"
        if f"/src/{crate}/" in page:
            yield from (f"{item}: {without_tags(part)}" for part in parts_of(kind, page))


def wit() -> Iterator[str]:
    scopes: list[str] = []
    for line in (line.strip() for line in (ROOT / "wit/plugin.wit").read_text().splitlines()):
        if line.endswith("{"):
            scopes.append(line[:-2])
        elif line == "}":
            scopes.pop()
        elif scopes and line and not line.startswith("//"):
            yield f"wit: {' / '.join(scopes)}: {line}"


def c() -> Iterator[str]:
    header = (ROOT / "host/c/include/virgule.h").read_text()
    yield from (f"c: {constant}" for constant in matches(r"^#define (\w+ \w+)", header))
    header = re.sub(r'(?sm)/\*.*?\*/|//[^\n]*|^#[^\n]*|extern "C" \{', "", header)
    yield from (f"c: {plain(declaration)}" for declaration in header.split(";") if "irgule" in declaration)


def python(scope: str, body: list[ast.stmt]) -> Iterator[str]:
    for node in body:
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
            yield f"{scope}: class {node.name}({', '.join(map(ast.unparse, node.bases))})"
            yield from python(f"{scope}.{node.name}", node.body)
        elif "." not in scope:
            continue
        elif isinstance(node, ast.AnnAssign) and not ast.unparse(node.target).startswith("_"):
            yield f"{scope}: {ast.unparse(node.target)}: {ast.unparse(node.annotation)}"
        elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) and not re.match(r"_[a-z]", node.name):
            # Each keyword has a line, so that a new one is no break.
            positional = ", ".join(map(ast.unparse, node.args.args))
            yield f"{scope}: {node.name}({positional}) -> {ast.unparse(node.returns) if node.returns else None}"
            yield from (f"{scope}: {node.name}(*, {ast.unparse(keyword)})" for keyword in node.args.kwonlyargs)


def node() -> Iterator[str]:
    """Each exported type, with each of its own members and its alternatives. The parameters' types have lines of their own."""
    for name in ("errors", "host", "options", "results"):
        source = re.sub(r"/\*.*?\*/", "", (ROOT / f"host/node/lib/{name}.ts").read_text(), flags=re.DOTALL)
        for kind, item, body in re.findall(
            r"^export (class|interface|type) (\w+)(.*?)(?=^\w|\Z)", source, re.DOTALL | re.MULTILINE
        ):
            yield f"node: {kind} {item}"
            if kind == "type":
                yield from (f"node: {item}: {plain(option)}" for option in matches(r'(\{ kind.*?\}|"[\w-]+")', body))
                continue
            for member in matches(r"^  (?:async |declare |override |readonly )*([\w\[][^\n]*?)(?: \{|;)$", body):
                yield f"node: {item}: {member}"


def flags_and_subcommands(*words: str) -> tuple[set[str], set[str]]:
    usage = subprocess.run([TARGET / "debug/virgule", *words, "-h"], check=True, capture_output=True, text=True).stdout
    subcommands = matches(r"^  ([a-z]+) ", usage.partition("Commands:")[2].partition("\n\n")[0])
    return set(matches(r"^ +((?:-\w, )?--?[\w-]+)", usage)), set(subcommands) - {"help"}


def command_line() -> Iterator[str]:
    everywhere, subcommands = flags_and_subcommands()
    yield from (f"cli: {word}" for word in everywhere | subcommands)
    for name in subcommands:
        yield from (f"cli: {name} {flag}" for flag in flags_and_subcommands(name)[0] - everywhere)


def main() -> int:
    now = {*wit(), *c(), *node(), *command_line(), *json_keys(TARGET / "debug/virgule", ROOT / "plugins")}
    now.update(line for crate in CRATES for line in rust(crate))
    package = ROOT / "host/python/python/virgule"
    exported = matches(r'^    "(\w+)",', (package / "__init__.py").read_text())
    for module in package.glob("_*.py"):
        classes = [node for node in ast.parse(module.read_text()).body if getattr(node, "name", None) in exported]
        now.update(python("python", classes))
    known = set(SNAPSHOT.read_text().splitlines())
    if "--update" in sys.argv:
        known |= now
        SNAPSHOT.write_text("".join(f"{line}\n" for line in sorted(known)))
    for line in sorted(known - now):
        print(f"gone, which breaks its users: {line}")
    for line in sorted(now - known):
        print(f"new; if it is meant to stay for good, run this with --update: {line}")
    return int(now != known)


if __name__ == "__main__":
    sys.exit(main())
