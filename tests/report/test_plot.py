"""bewave in a notebook: figures by name, objects that show themselves, units and warnings."""

import json
import os
import subprocess
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from nbclient import NotebookClient
from pytest import approx

import bewave
from bewave import companion
from bewave.analysis.waves.rounds import rounds_table

ROOT = Path(__file__).parents[2]
DEMO, TABLES = bewave.dataset("demo"), bewave.dataset("companion")
MARKUP = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def result():
    return bewave.reduce(DEMO / "test.toml")


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return bewave.write_results(result, tmp_path_factory.mktemp("demo"))[0].parent


@pytest.fixture
def curve():
    """Cr is 0.05 and Cc is 0.3, from an e0 of 1.2 at 1 kPa. It yields at 200 kPa, and unloads."""
    stress = np.geomspace(12.5, 3200, 17)
    e = 1.2 - 0.05 * np.log10(stress) - 0.25 * np.log10(np.maximum(stress / 200, 1))
    down = np.array([1600, 800, 400, 200])
    e = np.append(e, e[-1] + 0.05 * np.log10(3200 / down))
    return pd.DataFrame({"stress_kPa": np.append(stress, down), "void_ratio": e})


def drawn(figure, label):
    return next(line for line in figure.axes[0].lines if line.get_label() == label).get_xydata()


def test_every_figure_of_the_report_is_had_by_name(result, folder):
    saved = {path.stem for path in (folder / "figures").iterdir()}
    assert set(bewave.figure_names(result)) == saved
    figure = bewave.plot(result, "compression", units="us")
    assert isinstance(figure, Figure)
    assert drawn(figure, "Yield stress")[0, 0] == approx(150 * 20.885, rel=0.06)
    with pytest.raises(bewave.InputError, match=r'no figure "cc".*waterfall_HV.*becker'):
        bewave.plot(result, "cc")


def test_saved_figures_name_the_version(result, folder, tmp_path):
    stamp = f"bewave {bewave.__version__}".encode()
    assert stamp in (folder / "figures/becker.png").read_bytes()
    figure = bewave.plot(result, "becker")
    for kind in ("png", "pdf", "svg"):
        figure.savefig(tmp_path / f"figure.{kind}")
        assert stamp in (tmp_path / f"figure.{kind}").read_bytes()


def test_a_waterfall_is_drawn_alone_or_with_its_own_picks_only():
    waterfall = bewave.read(DEMO / "records_hv.csv")[:4]
    picks = bewave.pick(waterfall, 0.054, method="xcorr")
    assert not bewave.plot(waterfall).legends
    marks = [
        line for line in bewave.plot(waterfall, picks).axes[0].lines if line.get_ls() == "None"
    ]
    times = np.concatenate([line.get_xdata() for line in marks])
    assert sorted(times) == approx(sorted(picks["marker_us"]), abs=5)
    for wrong in (picks[:3], picks[::-1], picks[["record"]]):
        with pytest.raises(bewave.InputError, match="not the picks of this waterfall"):
            bewave.plot(waterfall, wrong)
    assert "V_s" in bewave.plot(picks).axes[0].get_ylabel()
    with pytest.raises(bewave.InputError, match=r"result of bewave\.reduce.*to_csv"):
        bewave.write_results(picks, "unused")


def test_ratios_and_companion_tests_are_drawn_and_other_things_refused(result):
    assert "Ratio" in bewave.plot(result.ratios).axes[0].get_ylabel()
    assert bewave.plot(companion.k0_estimates(friction_angle="30 deg")).axes[0].lines
    for thing in ("test.toml", {"cc": 0.3}, pd.DataFrame({"x": [1]})):
        with pytest.raises(bewave.InputError, match="cannot draw"):
            bewave.plot(thing)


def test_a_curve_is_still_a_dict_and_is_drawn_without_a_gap(curve):
    found = bewave.compression(curve, in_situ_stress="0.1 MPa")
    assert json.loads(json.dumps(found)) == found
    assert found["field_ocr"] == approx(2, rel=0.1)
    figure = bewave.plot(found)
    assert drawn(figure, "Loading") == approx(curve[:17].to_numpy())
    assert drawn(figure, "Unloading") == approx(curve[16:].to_numpy())


def test_a_curve_of_strain_alone_shows_no_assumed_void_ratio(curve):
    strain = curve.assign(strain_percent=(1.2 - curve.pop("void_ratio")) / 2.2 * 100)
    figure = bewave.plot(bewave.compression(strain))
    figure.draw_without_rendering()
    [axes] = figure.axes
    assert not axes.yaxis.get_visible() and "C_c" not in axes.texts[0].get_text()
    [shown] = axes.child_axes
    pixels = axes.transData.transform(drawn(figure, "Loading"))
    assert shown.transData.inverted().transform(pixels)[:, 1] == approx(strain.iloc[:17, 1])


def test_users_text_stays_text_in_jupyter(result):
    record = bewave.Record([0.0, 1.0], "1 us", name=MARKUP)
    named = replace(result, name=MARKUP, summary=result.summary | {"warnings": [MARKUP]})
    waterfall = bewave.Waterfall([record] * 5000, notes=(MARKUP,))
    for thing in (waterfall, named, bewave.anisotropy(named), bewave.compare(named)):
        html = thing._repr_html_()
        assert "&lt;script&gt;" in html and "<script" not in html and len(html) < 5000


def test_results_and_their_folders_compare_alike(result, folder):
    ratios = [bewave.anisotropy(test).ratios["vs_ratio"] for test in (result, str(folder))]
    assert list(ratios[0]) == approx(list(ratios[1]), rel=1e-4)
    truth = pd.read_csv(bewave.dataset("demo") / "truth.csv")
    assert list(ratios[0]) == approx(list(truth["vs_hh_m_s"] / truth["vs_hv_m_s"]), rel=0.03)
    ours, saved = bewave.compare({"a": result}), bewave.compare({"a": folder})
    for table in ("table", "soils", "fits"):
        pd.testing.assert_frame_equal(getattr(ours, table), getattr(saved, table), rtol=1e-3)
    study = bewave.compare([result, folder, replace(result), result])
    assert list(study.table["test"]) == [result.name, folder.name, f"{result.name} (2)"]
    assert len(bewave.plot(study).legends[0].texts) == 4  # the three tests and their pooled fit
    with pytest.raises(bewave.InputError, match="one or more tests"):
        bewave.compare([])


def test_picks_alone_give_ratios_and_their_rounds_are_drawn(result):
    picks = pd.concat([series.picks for series in result.waves])
    found = bewave.anisotropy(picks)
    assert found.ratios["vs_ratio"].max() == approx(1.326, abs=0.04)  # from truth.csv
    assert bewave.plot(found).axes[0].lines
    assert "V_s" in bewave.plot(rounds_table(picks)).axes[0].get_ylabel()
    with pytest.raises(bewave.InputError, match="no void ratio"):
        bewave.anisotropy(picks, at="void-ratio")


def test_ratios_with_no_stress_are_drawn_in_test_order():
    records = [
        replace(record, mode=mode, round=number, time=None)
        for mode in ("HV", "HH")
        for number, record in enumerate(bewave.read(DEMO / f"records_{mode.lower()}.csv")[:3], 1)
    ]
    found = bewave.anisotropy(bewave.pick(bewave.Waterfall(records), "54 mm", method="xcorr"))
    points = [line for line in bewave.plot(found).axes[0].lines if line.get_marker() == "o"]
    assert sorted(np.concatenate([line.get_xdata() for line in points])) == [1, 2, 3]


def test_text_with_units_gives_the_same_as_si():
    table = TABLES / "synthetic_falling_head.csv"
    si = {"height": 0.0254, "diameter": 0.0762, "standpipe_diameter": 0.003, "temperature": 298.15}
    typed = dict(zip(si, ["1 in", "76.2mm", "0,3 cm", "25 degC"], strict=True))
    k = [companion.falling_head(table, **given).summary["k_m_s"] for given in (si, typed)]
    assert k[1] / k[0] == approx(1)
    with pytest.raises(bewave.InputError, match='height: "kPa" is not a unit of length'):
        companion.falling_head(table, **typed | {"height": "25 kPa"})
    files = (TABLES / "synthetic_triaxial_log.csv", TABLES / "synthetic_triaxial_setup.toml")
    tables = [companion.triaxial_k0(*files, k=k).table for k in (2e-10, "2e-8 cm/s")]
    pd.testing.assert_frame_equal(*tables)


def test_a_warning_is_shown_once_by_a_function_and_once_by_its_command(curve, cli, tmp_path):
    path = tmp_path / "curve.csv"
    curve.assign(strain_percent=(1.2 - curve.pop("void_ratio")) / 0.022).to_csv(path, index=False)
    with warnings.catch_warnings(record=True, action="always") as shown:
        found = bewave.compression(path)
        printed = cli("compression", path).err
    ours = [each for each in shown if each.category is bewave.BewaveWarning]
    assert [each.message.args[0] for each in ours] == found["warnings"] != []
    assert {each.filename for each in ours} == {__file__}
    assert printed.count("For Cc, Cr and Cs") == 1


def test_a_script_can_show_a_figure():
    code = "import bewave; bewave.plot(bewave.companion.k0_estimates(poisson=0.3)).show()"
    environment = os.environ | {"MPLBACKEND": "agg"}
    subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT, env=environment)


def test_the_notebook_is_stored_clean_and_runs(tmp_path, monkeypatch):
    notebook = nbformat.read(ROOT / "docs/tutorials/demo.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(tmp_path)}})
    client.km = client.create_kernel_manager()
    client.km.ip = "127.0.0.1"
    client.execute()
    for cell in cells:
        images = sum("image/png" in output.get("data", {}) for output in cell.outputs)
        assert images == cell.source.splitlines()[-1].startswith(("bewave.plot", "figure"))
    assert (tmp_path / "compression.pdf").is_file()
