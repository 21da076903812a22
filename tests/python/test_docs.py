"""The manual's examples run, and what it names exists."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from manual import furnish
from scenes import ROOT, run

import blobboards as bb
from blobboards._cli import _parser, main

PAGES = [ROOT / "README.md", ROOT / "models/README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = r"^```(sh|python|c)\n(.*?)^```\n(?:\n```output\n(.*?)^```)?"
DECIMAL = r"-?[0-9]+\.[0-9]*"
WORD = DECIMAL + r"|\w+"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(page, language, program):
    """The arguments of each line that starts with the program."""
    lines = "".join(blocks(page, language)).splitlines()
    return [shlex.split(line)[1:] for line in lines if line.startswith(program + " ")]


def pages(wanted=lambda page: True):
    chosen = list(filter(wanted, PAGES))
    assert chosen
    return pytest.mark.parametrize("page", chosen, ids=lambda page: str(page.relative_to(ROOT)))


@pytest.fixture(scope="module")
def furnished(tmp_path_factory):
    furnish(folder := tmp_path_factory.mktemp("manual"))
    (folder / "models").symlink_to(ROOT / "models")
    return folder


@pytest.fixture
def folder(furnished, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(furnished, tmp_path / "work", symlinks=True))


def printed_by(language, source, names, capsys):
    if language == "sh":
        for arguments in (shlex.split(line)[1:] for line in source.splitlines() if line.startswith("blobboards ")):
            assert main(arguments) == 0, arguments
    elif language == "python":
        exec(source, names)
    elif "blobboards.h" in source:
        package = Path(bb.__file__).parent
        Path("program.c").write_text(source)
        run("cc", "-std=c99", "-Wall", "-Werror", "program.c", f"-I{package}", f"-L{package}", "-lblobboards")
        return run("./a.out", LD_LIBRARY_PATH=str(package)).stdout
    output, messages = capsys.readouterr()
    assert not re.search("blobboards: warning: (?!there is no --camera)", messages), messages
    return output


def expected_words(text):
    """A decimal may be off by two in its last digit, since processors round differently."""
    return [
        pytest.approx(word, abs=2.1 * 10.0 ** -len(text.partition(".")[2] or "0")) if isinstance(word, float) else word
        for word, text in zip(words(text), re.findall(WORD, text))
    ]


def words(text):
    return [float(word) if re.fullmatch(DECIMAL, word) else word for word in re.findall(WORD, text)]


@pages(lambda page: blocks(page, "(?:sh|python|c)"))
def test_the_examples_print_what_the_page_says(page, folder, capsys):
    names = {}
    for language, source, shown in re.findall(EXAMPLE, page.read_text(), re.MULTILINE | re.DOTALL):
        printed = printed_by(language, source, names, capsys)
        if shown.endswith("...\n"):
            shown = shown.removesuffix("...\n")
            printed = "\n".join(printed.splitlines()[: shown.count("\n")])
        if shown or language != "sh":
            assert words(printed) == expected_words(shown), printed


@pages(lambda page: blocks(page, "json"))
def test_json(page, tmp_path):
    for text in blocks(page, "json"):
        (path := tmp_path / "example.json").write_text(text)
        assert "dock" in (bb.Rig.load(path).members if "blobboards-rig" in text else bb.Board.load(path).name)


@pages(lambda page: commands(page, "text", "blobboards"))
def test_the_flags_of_commands_that_cannot_run_here(page):
    for arguments in commands(page, "text", "blobboards"):
        assert _parser().parse_args(arguments).run


@pages(lambda page: commands(page, "text", "scripts/bench"))
def test_the_benchmarks_flags_and_parts(page):
    source = (ROOT / "bench/__main__.py").read_text()
    for arguments in commands(page, "text", "scripts/bench"):
        assert all(f'"{word}"' in source for word in arguments if re.fullmatch("[a-z-]+", word)), arguments


def test_the_nodes_parameters():
    sources = [
        ROOT / "python/blobboards/ros.py",
        ROOT / "python/blobboards/_ros/robot.py",
        ROOT / "ros/blobboards_ros/detector.py",
    ]
    table = (ROOT / "docs/robots.md").read_text().split("| Parameter |")[1].split("\n\n")[0]
    names = [name for row in table.splitlines()[2:] for name in re.findall(r"`(\w+)`", row.split("|")[1])]
    assert len(names) > 15 and all(any(f'"{name}"' in file.read_text() for file in sources) for name in names)


@pages()
def test_links_and_paths(page):
    text = page.read_text()
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!http)([^)]+)\)", text)):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or f"#-{anchor}\n" in path.read_text().lower().replace(" ", "-").replace("'", ""), anchor
    for path in re.findall(r"`((?:src|cl|tests|scripts|models)/[\w/.-]*)", text):
        assert (ROOT / path).exists(), path


def test_the_dask_example(furnished, tmp_path):
    bb.Gallery.standard(60, ids=[5]).save(tmp_path / "lab.bbg")
    for name in "abc":
        shutil.copy(furnished / "photo.jpg", tmp_path / f"{name}.jpg")
    (tmp_path / "broken.png").write_text("no")
    example = ROOT / "examples/dask_folder.py"
    done = run(sys.executable, example, tmp_path / "lab.bbg", furnished / "camera.yaml", tmp_path)
    assert [line.split()[:2] for line in done.stdout.splitlines()] == [[f"{name}.jpg", "5"] for name in "abc"]
    assert "broken.png" in done.stderr
