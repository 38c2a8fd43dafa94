"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import re
import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot

import fracblocks as fb
from fracblocks.blocks import registry

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def listings(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if listings(p, "python")], ids=lambda p: p.name)
def test_the_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_types", dict(registry._types))
    monkeypatch.setattr(registry, "_functions", {})
    namespace = {"__name__": "example"}
    try:
        for listing in listings(page, "python"):
            exec(compile(listing, page.name, "exec"), namespace)
    finally:
        pyplot.close("all")


def test_the_model_on_the_format_page_runs():
    model = fb.Model.from_text(listings(ROOT / "docs" / "model-format.md", "toml")[0])
    assert model.simulate()["y"][-1] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+\.\w+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", ["blocks", "papers"])
def test_generated_pages_are_current(name, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "docs" / "scripts")
    script = runpy.run_path(str(ROOT / "docs" / "scripts" / f"{name}.py"))
    assert script["PAGE"].read_text("utf-8") == script["text"](), 'run "make docs"'
