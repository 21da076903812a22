import re
from graphlib import TopologicalSorter

import pytest
from scenes import ROOT


def test_a_folder_uses_only_those_listed_before_it():
    order = list(dict.fromkeys(re.findall(r"'(\w+)/", (ROOT / "src/meson.build").read_text())))
    assert set(order) == {path.name for path in (ROOT / "src").iterdir() if path.is_dir()}
    for path in (ROOT / "src").glob("*/**/*.[ch]"):
        for used in re.findall(r'#include "(\w+)/', path.read_text()):
            assert order.index(used) <= order.index(path.relative_to(ROOT / "src").parts[0]), f"{path} uses {used}"


def test_the_folders_of_the_search_include_no_cycle():
    uses = {path.name: set() for path in (ROOT / "src/search").iterdir() if path.is_dir()}
    for path in (ROOT / "src/search").glob("*/*.[ch]"):
        uses[path.parent.name] |= set(re.findall(r'#include "search/(\w+)/', path.read_text())) - {path.parent.name}
    assert len(list(TopologicalSorter(uses).static_order())) == len(uses)


def test_the_packages_folders_depend_one_way():
    package = ROOT / "python/blobboards"
    order = re.findall(r"\| `(_\w+)` \|", (ROOT / "docs/architecture.md").read_text())
    assert set(order) == {path.parent.name for path in package.glob("*/__init__.py")}
    for path in package.glob("*/**/*.py"):
        own = path.relative_to(package).parts
        for used in re.findall(rf"from \.{{{len(own)}}}(?: import )?(_\w+)", path.read_text()):
            assert used == "_training" or order.index(used) <= order.index(own[0]), f"{path} uses {used}"


@pytest.mark.parametrize("folder", ["board", "match", "photometric"])
def test_no_two_modules_of_c_include_each_other(folder):
    uses = {}
    for path in (ROOT / "src" / folder).iterdir():
        module = str(path.relative_to(ROOT / "src").with_suffix(""))
        uses.setdefault(module, set()).update(set(re.findall(r'#include "([\w/]+)\.h"', path.read_text())) - {module})
    assert len(list(TopologicalSorter(uses).static_order())) >= len(uses)
