"""Prints the licences of all that is compiled into Virgule's program and libraries, the script interpreter included."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parent.parent
SHIPPED = [
    ("Cargo.toml", "host-tuple", ["virgule-cli", "virgule-c", "virgule-node", "virgule-python"]),
    ("interpreter/Cargo.toml", "wasm32-wasip2", ["interpreter"]),
]
NOTICE = re.compile(r"(LICEN[CS]E|COPYING|COPYRIGHT|NOTICE|UNLICENSE)", re.IGNORECASE)


def cargo(*words: str) -> str:
    return subprocess.run(["cargo", *words, "--locked"], cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout


def dependencies() -> Iterator[dict[str, Any]]:
    for manifest, target, packages in SHIPPED:
        chosen = [f"--package={package}" for package in packages]
        tree = cargo(
            "tree",
            "--manifest-path",
            manifest,
            "--target",
            target,
            "--edges=normal,no-proc-macro",
            "--prefix=none",
            *chosen,
        )
        linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
        for package in json.loads(cargo("metadata", "--manifest-path", manifest, "--format-version=1"))["packages"]:
            # Our own crates have no `source`.
            if package["source"] and (package["name"], f"v{package['version']}") in linked:
                yield package


def notices_of(package: dict[str, Any]) -> set[str]:
    """Also those further down, which are for C code that the crate bundles, such as QuickJS."""
    folder = Path(package["manifest_path"]).parent
    files = (path for path in folder.rglob("*") if path.is_file() and NOTICE.match(path.name) and path.suffix != ".rs")
    return {path.read_text(errors="replace").strip() for path in files}


def main() -> None:
    listed, users_of = set(), defaultdict(set)
    for package in dependencies():
        name, notices = f"{package['name']} {package['version']}", notices_of(package)
        if not package["license"] and not notices:
            sys.exit(f"{name} states no licence")
        where = "" if notices else f"; it ships no text, see {package['repository']}"
        listed.add(f"{name}: {package['license'] or 'see below'}{where}")
        for notice in notices:
            users_of[notice].add(name)

    print("Virgule contains this software of others.\n")
    print(*sorted(listed), sep="\n")
    for users, notice in sorted((sorted(users), notice) for notice, users in users_of.items()):
        print(f"\n{'=' * 79}\n{', '.join(users)}\n\n{notice}")


if __name__ == "__main__":
    main()
