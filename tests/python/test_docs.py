"""The docs' examples run, and their links lead somewhere."""

import re
import shutil
import sys

import pytest
from scenes import ROOT, run

import blobboards as bb

PAGES = [ROOT / "README.md", ROOT / "models/README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    run("blobboards", "demo", cwd=folder)
    return folder / "blobboards-demo"


@each_page
def test_examples(page, demo, tmp_path):
    shutil.copytree(demo, tmp_path / "shell" / demo.name)
    for line in "".join(blocks(page, "sh")).splitlines():
        if line.startswith("blobboards "):
            run("sh", "-c", line, cwd=tmp_path / "shell")
    if blocks(page, "python"):
        assert (
            "near"
            in run(
                sys.executable, "-c", "".join(blocks(page, "python")), cwd=shutil.copytree(demo, tmp_path / "python")
            ).stdout
        )
    for text in blocks(page, "json"):
        (tmp_path / "example.json").write_text(text)
        (bb.Rig if "blobboards-rig" in text else bb.Board).load(tmp_path / "example.json")


@each_page
def test_links(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text())):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or f"#-{anchor}\n" in path.read_text().lower().replace(" ", "-"), anchor


def test_the_dask_example(demo, tmp_path):
    bb.Gallery([bb.Board.load(demo / "boards/near.json")]).save(tmp_path / "lab.bbg")
    for name in "abc":
        shutil.copy(demo / "photo.png", tmp_path / f"{name}.png")
    (tmp_path / "broken.png").write_text("no")
    done = run(sys.executable, ROOT / "examples/dask_folder.py", tmp_path / "lab.bbg", demo / "camera.yaml", tmp_path)
    assert [line.split()[:2] for line in done.stdout.splitlines()] == [[f"{name}.png", "near"] for name in "abc"]
    assert "broken.png" in done.stderr
