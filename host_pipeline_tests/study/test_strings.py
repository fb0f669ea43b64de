"""A farm's strings, from its study file and from its layout."""

import pytest

from host_pipeline import InputError
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.farms import write_study

HEADER = "name,kind,latitude,longitude,upstream\n"
ROWS = [
    "OSS,substation,40,-73,grid",
    "A1,turbine,40.01,-73,oss",
    "A2,turbine,40.02,-73,A1",
    "B1,turbine,40.01,-73.02,A1",
]


def farm_of(folder, strings, **more):
    return load_study(write_study(folder, farm={"structures": {"OSS": {}}, "strings": strings} | more)).farm


def from_layout(folder, text):
    (folder / "layout.csv").write_text(text)
    (path := folder / "study.toml").write_text(
        "name = 't'\nfarm = { layout = 'layout.csv' }\nweather = { source = 'synthetic' }"
    )
    return load_study(path).farm


def cut_off(farm):
    return {name: [farm.turbines[at] for at in asset.turbines] for name, asset in farm.assets.items()}


def test_power_passes_a_turbine_that_stands_but_not_a_cable_or_a_structure(tmp_path):
    farm = farm_of(tmp_path, [["OSS", "WT1", "WT2"]], structures={"OSS": {"stops": ["WT3"]}})
    assert cut_off(farm) == {
        **{name: [name] for name in farm.turbines},
        "OSS": ["WT1", "WT2", "WT3"],
        "OSS-WT1": ["WT1", "WT2"],
        "WT1-WT2": ["WT2"],
    }
    assert farm.asset_called("wt2-WT1") == "WT1-WT2" and farm.asset_called("OSS-WT2") is None


@pytest.mark.parametrize(
    ("strings", "fault"),
    [
        ([["OSS", "WT1", "WT22"]], 'has "WT22", which the farm does not have. Did you mean "WT2"'),
        ([["OSS", "WT1", "WT2"], ["OSS", "WT3", "WT2"]], "gives WT2 two ways to the grid, through WT1 and through WT3"),
        ([["WT1", "WT2", "WT3", "WT1"]], "has a ring of WT1, WT3, WT2"),
        ([["OSS", "WT1", "WT2", "OSS"]], "has a ring of OSS, WT2, WT1"),
        ([["OSS", "WT1"], ["WT2", "WT3"]], "gives WT2 no way to the grid"),
    ],
)
def test_a_string_that_cannot_be_is_an_error_that_names_it(tmp_path, strings, fault):
    with pytest.raises(InputError, match=rf"study.toml.*{fault}"):
        farm_of(tmp_path, strings)


def test_a_layout_gives_them_in_a_column(tmp_path):
    farm = from_layout(tmp_path, HEADER + "\n".join(ROWS))
    assert list(farm.cables) == ["OSS-A1", "A1-A2", "A1-B1"] and cut_off(farm)["OSS-A1"] == ["A1", "A2", "B1"]
    with pytest.raises(InputError, match=r'layout.csv, line 4: A2 has "A9" upstream, which is not listed'):
        from_layout(tmp_path, HEADER + "\n".join(ROWS).replace("-73,A1", "-73,A9"))
    with pytest.raises(InputError, match=r"layout.csv.*ring of"):
        from_layout(tmp_path, HEADER + "\n".join(ROWS).replace("-73,oss", "-73,A2"))


def test_a_column_that_means_something_else_is_passed_over(tmp_path):
    rows = [row.rsplit(",", 1)[0] + ",66 kV" for row in ROWS]
    assert not from_layout(tmp_path, HEADER + "\n".join(rows)).strings


def test_a_layout_gives_them_as_wombat_does(tmp_path):
    rows = ["S1,S1,S1,substation,0,0,,,x", "S2,S1,S2,substation,0,0,,,x"]
    rows += [
        f"{name},{feed},{name},turbine,0,0,0,{turn},y"
        for name, feed, turn in (("B", "S2", 10), ("A", "S2", 2), ("C", "S1", 0))
    ]
    farm = from_layout(
        tmp_path, "id,substation_id,name,type,longitude,latitude,string,order,upstream_cable\n" + "\n".join(rows)
    )
    assert {name: cut_off(farm)[name] for name in farm.cables} == {
        "S1-S2": ["B", "A"],
        "S2-A": ["B", "A"],
        "A-B": ["B"],
        "S1-C": ["C"],
    }
