import re
from graphlib import TopologicalSorter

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
