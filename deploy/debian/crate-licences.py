#!/usr/bin/python3
"""Prints the licences of the crates that are linked into ropf, each text once."""

import json
import subprocess
from collections import defaultdict
from pathlib import Path

PREFIXES = ("licen", "copying", "copyright", "notice")


def cargo(*args: str) -> str:
    return subprocess.check_output(["cargo", *args, "--locked"], text=True)


def main() -> None:
    tree = cargo("tree", "--package=ropf", "--edges=normal,no-proc-macro", "--prefix=none")
    linked = {" ".join(line.split()[:2]) for line in tree.splitlines()}
    metadata = json.loads(cargo("metadata", "--format-version=1", "--filter-platform=host-tuple"))
    users: defaultdict[str, list[str]] = defaultdict(list)
    for crate in metadata["packages"]:
        name = f"{crate['name']} v{crate['version']}"
        if name not in linked or crate["source"] is None:
            continue
        print(f"{name}: {crate['license']}")
        for path in sorted(Path(crate["manifest_path"]).parent.iterdir()):
            if path.is_file() and path.name.lower().startswith(PREFIXES):
                users[path.read_text(encoding="utf-8", errors="replace").strip()].append(name)
    for text, names in users.items():
        print("", "=" * 80, *names, "=" * 80, text, sep="\n")


if __name__ == "__main__":
    main()
