import re
import runpy

import pytest
from conftest import ROOT

from rpc_ros.sim.recording import COLUMNS
from rpc_ros.sim.scenario import load_scenario, shipped

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def test_the_parameter_page_is_current():
    assert (
        text("docs/parameters.md")
        == runpy.run_path(str(ROOT / "docs/make_parameters.py"))["page"]()
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\((?!http)([^)]+)\)", text(page))
    ):
        file = page.parent / target if target else page
        assert file.exists(), target
        titles = re.findall(r"^#+ (.*)", text(file), re.M) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles
        ]


def test_every_scenario_and_trace_column_is_described():
    assert [
        name for name in (*shipped(), *COLUMNS) if f"`{name}`" not in text("docs/simulation.md")
    ] == []


def test_the_example_scenario_loads(tmp_path):
    (tmp_path / "s.yaml").write_text(
        re.search(r"```yaml\n(.*?)```", text("docs/simulation.md"), re.S)[1]
    )
    assert load_scenario(str(tmp_path / "s.yaml")).faults


def test_the_readme_s_python_runs():
    names = {}
    exec(re.search(r"```python\n(.*?)```", text("README.md"), re.S)[1], names)
    assert names["command"].accel > 0
