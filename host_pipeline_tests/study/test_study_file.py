import pytest

from host_pipeline import InputError
from host_pipeline.sources.study_file import built_in_studies, load_study

WEATHER = '[weather]\nfile = "w.csv"\n'


def load(folder, text, encoding="utf-8"):
    (folder / "my study.toml").write_bytes(text.encode(encoding))
    return load_study(folder / "my study.toml")


def test_what_is_left_out_is_case_study_one(tmp_path):
    study = load(tmp_path, WEATHER)
    assert (study.name, study.weather.file, study.weather.turbine_sigma_mps) == (
        "my study",
        [str(tmp_path / "w.csv")],
        0,
    )
    assert [task.residual_life_days for task in study.tasks] == list(range(5, 55, 5))
    assert [(failure.turbine, failure.after_days) for failure in study.failures] == [("WT1", 17), ("WT3", 36)]
    assert (study.prices.flat_usd_per_mwh, study.fleet[0].usual.day_usd, study.fleet[0].crew_seats) == (80, 2500, 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_saved_by_windows_editors(tmp_path, encoding):
    study = load(tmp_path, "name = \"Côte\"\r\n[weather]\r\nfile = 'data\\w.csv'\r\n", encoding)
    assert (study.name, study.weather.file) == ("Côte", [str(tmp_path / "data" / "w.csv")])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[costs]\nvesel_day_usd = 1", r'line 4: unknown key "costs.vesel_day_usd". Did you mean "vessel_day_usd"'),
        ("[crews]\nmax_wave_m = 1", r"line 4: .*belongs under \[access\]"),
        ("[crews]\ncount = 0", "line 4: crews.count: .*greater than or equal to 1"),
        ("[costs]\npreventive_usd = nan", "line 4: .*finite"),
        ("[farm]\nturbines = 100000", "line 4: .*1 to 1000"),
        ('[farm]\ntimezone = "America/NewYork"', 'line 4: .*Did you mean "America/New_York"'),
        ("[planning]\nhorizon_days = 99999", "line 4: .*1100"),
        ('[backtest]\nstrategies = ["hosts"]', 'line 4: .*Did you mean "host"'),
        (
            '[backtest]\ntasks = [{ turbine = "WT11", residual_life_days = 1 }]',
            'entry 1: "WT11" is not in farm.turbines',
        ),
        (
            '[backtest]\ntasks = [{ turbine = "WT1", residual_life_days = 1, repair_hours = 0 }]',
            "line 4: .*repair_hours",
        ),
        ('[access]\ndaylight = "sun"', "Add latitude and longitude"),
        ("[access]\ndaylight = [20, 5]", "line 4: .*such as"),
        ('[prices]\nfile = "C:\\prices.csv"', "line 4.*forward slashes"),
        ('[prices]\nfile = "p.csv"\nflat_usd_per_mwh = 5', "only one of"),
        ('[task_types.x]\nvessels = ["none"]', r'"none" is not in \[\[vessels\]\]'),
        ('[operations]\nwork_orders = "o.csv"', "forecast is missing"),
    ],
)
def test_faults_name_the_file_the_place_and_the_remedy(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"my study\.toml.*{message}"):
        load(tmp_path, WEATHER + text)


def test_real_data_never_falls_back_to_the_generator(tmp_path):
    with pytest.raises(InputError, match="weather is missing"):
        load(tmp_path, 'name = "x"')


def test_built_in_studies_load():
    names = ["case1", "case2", "demo", "e05", "offshore", "sample", "season", "shifts", "whole-case", "year"]
    assert [load_study(name).name for name in built_in_studies()] == names
