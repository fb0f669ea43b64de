import numpy as np
import pytest

from host_pipeline import InputError, run_study
from host_pipeline.conditions.power.curves import farm_curves, study_curves
from host_pipeline.conditions.quality import curve_findings
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.farms import write_study


def curves_of(folder, text, **options):
    (folder / "power.csv").write_text(text)
    study = load_study(write_study(folder, farm={"rated_mw": 1}, power_curve={"file": "power.csv", **options}))
    table = study_curves(study, Downloads())
    return table, [
        lambda *wind, curve=curve: curve.output_mw(np.array(wind, float)) for curve in farm_curves(study, table)
    ]


def scada(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def true_kw(wind):
    return 2000 * np.clip((wind - 3) / 10, 0, 1)


@pytest.mark.parametrize(
    "table", ["Wind speed,Power\n4,0.2\n8,1\n25,0", "V (km/h);P (%)\n28,8;100\n14,4;20", "ws,Power [kW]\n4,600\n8,3000"]
)
def test_tables_interpolate_or_step_and_hold_until_the_cut_out(tmp_path, table):
    assert curves_of(tmp_path, table)[1][0](3, 6, 24.9, 25) == pytest.approx([0, 0.6, 1, 0])
    assert curves_of(tmp_path, table, lookup="step")[1][0](3, 4, 7.9, 8, 25) == pytest.approx([0, 0.2, 0.2, 1, 0])


def test_bins_are_centred_and_need_three_records(tmp_path):
    rows = [
        (speed + shift, power)
        for speed, power in ((6, 0.3), (6.5, 0.35), (8, 0.5), (13, 1))
        for shift in (-0.25, 0, 0.22)
    ]
    table, _ = curves_of(tmp_path, scada("wind speed,power", [*rows, (7, 0.45), (7.1, 0.45)]), kind="scada")
    fitted = table.filter(turbine="WT1").drop_nulls().drop("turbine").rows()
    assert fitted == [(5.99, 0.3, 3), (6.49, 0.35, 3), (7.99, 0.5, 3), (12.99, 1, 3)]
    assert "180 hours" in curve_findings(table)[0].message


def test_stops_and_curtailment_do_not_drag_the_curve_down(tmp_path):
    random = np.random.default_rng(0)
    wind = random.uniform(0, 28, 9000)
    power = np.minimum(
        true_kw(wind + random.normal(0, 0.2, 9000)), random.choice([2000, 1200, 0], 9000, p=[0.6, 0.25, 0.15])
    )
    table, curves = curves_of(
        tmp_path, scada("Wind Speed (m/s),Power (kW)", zip(wind, power, strict=True)), cut_in_mps=3.5, cut_out_mps=22
    )
    speeds = np.array([5, 8, 10, 11, 14, 21])
    assert curves[0](*speeds) == pytest.approx(true_kw(speeds) / 2000, abs=0.025)
    assert curves[0](3.4, 22) == pytest.approx([0, 0]) and curve_findings(table)[0].passed


def test_air_density_and_a_curve_for_each_turbine(tmp_path):
    wind = np.random.default_rng(0).uniform(0, 24, 3000)
    rows = [("wt1", each, true_kw(each * (1.0 / 1.225) ** (1 / 3)), 1.0) for each in wind]
    rows += [("WT2", each, true_kw(each - 1), 1.225) for each in wind]
    _, curves = curves_of(tmp_path, scada("Turbine,Wind speed,Power (kW),Air density", rows))
    assert [curve(8)[0] for curve in curves] == pytest.approx([0.5, 0.4, 0.45], abs=0.02)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("wind speed,power\n4,0.2\n4,0.3\n8,1", {}, "line 3: this wind speed already has another power"),
        ("wind speed,power\n4,\n8,1", {}, "line 2: a curve's row needs"),
        ("wind speed,power\n4,0\n8,0", {}, "no row shows any power"),
        ("wind speed,power\n4,0.2\n8,1", {"kind": "scada"}, "too few records"),
        ("wind speed,power (kW)\n4,2\n8,10", {"rated_mw": 5}, "never nears rated power.*rated_mw"),
    ],
)
def test_unusable_curves_stop_the_run(tmp_path, text, options, message):
    (tmp_path / "power.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        run_study(write_study(tmp_path, power_curve={"file": "power.csv", **options}))
