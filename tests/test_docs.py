"""The manual's examples run, and its links and flags exist."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

from spinor_qiskit import MemoryExperiment, Settings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "circuits" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(kind != "text" for kind, _ in blocks(page))],
    ids=lambda page: page.name,
)
def test_the_examples_run(page, spinor, tmp_path):
    shutil.copytree(ROOT / "experiments", tmp_path / "experiments")
    names = {}
    for kind, text in blocks(page):
        if kind == "python":
            exec(text, names)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names = test.globs
        elif kind == "toml":
            (tmp_path / text.split()[1]).write_text(text, encoding="utf-8")
        elif kind == "sh":
            for line in text.splitlines():
                command, *words = shlex.split(line, comments=True)
                assert command == "spinor" and spinor("", *words).code == 0, line
        elif kind == "console":
            # With --help a command checks its flags and does nothing.
            for line in re.findall(r"^\$ spinor (.*)", text, re.M):
                assert spinor(line, "--help").code == 0, line
            for script in re.findall(r"^\$ python (\S+)", text, re.M):
                assert (ROOT / script).is_file(), script


@every_page
def test_the_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.is_file(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], anchor


def test_the_reference_names_every_setting():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [n for n in Settings.model_fields if f"`{n.replace('_', '-')}`" not in reference] == []


@pytest.mark.parametrize("spec", sorted(ROOT.glob("experiments/*.toml")), ids=lambda p: p.name)
def test_each_spec_is_valid(spec):
    assert MemoryExperiment.from_spec(
        spec, backend="exact" if "threshold" in spec.name else None
    ).points()
