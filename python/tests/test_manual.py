import re
import subprocess

import nbclient
import nbformat
import pytest
import yaml
from conftest import LAMELLA, REPOSITORY

import scft_mpi
from scft_mpi._program import program

PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.filterwarnings("error::scft_mpi.ConvergenceWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_the_python_examples_run(page):
    assert scft_mpi.solve(LAMELLA, output="lamellar").converged
    exec("\n".join(blocks(page, "python")), {})


def test_the_whole_inputs_pass_check(tmp_path):
    inputs = [
        text for page in PAGES for text in blocks(page, "yaml") if {"initial", "sweep"} & set(yaml.safe_load(text))
    ]
    assert len(inputs) >= 6
    for text in inputs:
        (tmp_path / "run.yaml").write_text(text, "utf-8")
        assert subprocess.run([program(), "check", "run.yaml"], capture_output=True).returncode == 0, text


def test_every_link_leads_to_a_file_and_a_heading():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], (
                    page.name,
                    anchor,
                )


def test_the_gallery_has_the_melts_that_init_prints():
    rows = re.findall(
        r"^\| (`.*`) \| ([\d. |]+) \|$", (REPOSITORY / "docs/gallery.md").read_text("utf-8"), re.MULTILINE
    )
    melts = {
        phase: [float(value) for value in values.split("|")]
        for names, values in rows
        for phase in re.findall("`(.*?)`", names)
    }
    assert len(melts) == 24
    for phase, values in melts.items():
        printed = subprocess.run([program(), "init", phase], capture_output=True, check=True).stdout
        assert list(yaml.safe_load(printed)["model"].values()) == values, phase


@pytest.mark.slow
def test_the_notebook_runs_to_its_phase_diagram():
    notebook = nbclient.execute(nbformat.read(REPOSITORY / "docs/tour/tour.ipynb", 4), timeout=900)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 4
    assert not [output for output in outputs if "ConvergenceWarning" in output.get("text", "")]
