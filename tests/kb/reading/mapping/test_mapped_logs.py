"""A historian's export is read through its mapping by `record` and by the analyses."""

import pytest

import hazardcast
from tests.support.helpers import digits, frames, refusal
from tests.support.mapped import PLANT, Plant

LETTERS = """\
Date,Time,Millitm,Tagname,Value,Status
03/14/2026,08:00:00,5,VT101.PV,8.1,
03/14/2026,08:00:00,5,TT102.PV,80,
03/14/2026,09:00:00,5,VT101.PV,0,E
03/14/2026,09:00:00,5,TT102.PV,0,U
"""
TREND = """\
NAME,IP_TREND_TIME,IP_TREND_VALUE,IP_TREND_QSTATUS
VT101.PV,14-MAR-26 08:00:00.0,8.1,Good
TT102.PV,14-MAR-26 08:00:00.0,80,Good
VT101.PV,14-MAR-26 09:00:00.0,0.1,Bad
"""
MACHINES = "datetime,machineID,vibration,heat\n2026-03-14 08:00,1,8.3,80\n2026-03-14 08:00,2,3,60\n"
OWN_DATES = """\
,VT101.PV,,TT102.PV
01-Mar-26 08:00:00,3.1,01-Mar-26 08:00:00,60
25-Mar-26 10:00:00,3.3,20-Mar-26 11:30:00,80
,,28-Mar-26 07:00:00,61
"""


@pytest.mark.parametrize(
    ("export", "values", "expected"),
    [
        (LETTERS, {}, 3.97557e-2),
        (TREND, {}, 3.97557e-2),
        (MACHINES, {("machineID", "1"): "keep", ("machineID", "2"): "skip"}, 3.97437e-2),
    ],
)
def test_flags_and_machines(plant, export, values, expected):
    plant.map(export, values=values)
    assert plant.overheat(export) == digits(expected, 6)
    plant.record(export)
    assert plant.overheat() == digits(expected, 6)


def test_a_new_flag_or_machine_is_refused_unless_its_tag_is_unknown(plant):
    plant.map(LETTERS)
    assert "cell F4" in refusal(plant.record, LETTERS.replace(",E", ",S"))
    result = plant.record(LETTERS + "03/14/2026,09:00:00,5,FT9.PV,0,S\n")
    assert '"FT9.PV"' in "".join(result.warnings)
    plant.map(MACHINES, values={("machineID", "1"): "keep"})
    assert 'cell B3: the mapping "export 2" has no meaning for "2"' in refusal(
        plant.record, MACHINES
    )


def test_a_corrected_mapping_replaces_the_readings_of_its_file(plant):
    plant.map(TREND, {"IP_TREND_QSTATUS": {"field": "ignore"}})
    plant.record(TREND)
    loaded = plant.map(
        TREND,
        {"IP_TREND_QSTATUS": {"field": "quality flag"}},
        {("IP_TREND_QSTATUS", "Good"): "good", ("IP_TREND_QSTATUS", "Bad"): "bad"},
    )
    assert "record the same export files again" in "".join(loaded.warnings)
    assert "Withdrawn, and kept: 1 row" in plant.record(TREND).summary
    assert plant.overheat() == digits(3.97557e-2, 6)


@pytest.mark.parametrize(
    "header",
    [
        "VT101.PV,VT101.PV_Q,TT102.PV,TT102.PV_Q",
        "VT101.PV,VT101.Q,TT102.PV,TT102.Q",
        "vibration,Güte,heat,Güte",
    ],
)
def test_the_draft_finds_each_readings_flag(plant, header):
    export = f"Stamp,{header},FT9,FT9 quality\n2026-03-14 08:00,3,192,60,24,5,24\n"
    plant.map(export)
    plant.record(export)
    assert plant.readings() == [("03-14 08:00", "heat", None), ("03-14 08:00", "vibration", 3)]


def test_each_tag_keeps_its_own_dates(plant):
    plant.map(OWN_DATES)
    plant.record(OWN_DATES)
    assert plant.readings() == [
        ("03-01 08:00", "heat", 60),
        ("03-01 08:00", "vibration", 3.1),
        ("03-20 11:30", "heat", 80),
        ("03-25 10:00", "vibration", 3.3),
        ("03-28 07:00", "heat", 61),
    ]
    assert "cell D3" in refusal(plant.record, OWN_DATES.replace(",80", ",warm"))
    swapped = OWN_DATES.replace(",VT101.PV,,TT102.PV", ",TT102.PV,,VT101.PV")
    assert "cell C1" in refusal(plant.record, swapped)


def test_a_flag_applies_to_the_readings_that_it_belongs_to(plant):
    export = "Stamp,VT101.PV,Q,TT102.PV,Q\n2026-03-14 08:00,3,192,60,24\n"
    columns = {f"Q after {tag}": {"field": "quality flag"} for tag in ("VT101.PV", "TT102.PV")}
    columns["Q after VT101.PV"]["belongs to"] = "VT101.PV"
    columns["Q after TT102.PV"]["belongs to"] = "TT102.PV"
    values = {("Q after VT101.PV", "192"): "good", ("Q after TT102.PV", "24"): "bad"}
    plant.map(export, columns, values)
    plant.record(export)
    assert plant.readings() == [("03-14 08:00", "heat", None), ("03-14 08:00", "vibration", 3)]


def test_columns_and_values_are_translated(plant):
    export = "When,Shake,Temp,BYP1\n2026-03-14 08:00,3,HH,1\n2026-03-14 09:00,-1,60,0\n"
    columns = {"Shake": {"field": "Pump vibration"}, "Temp": {"field": "heat"}}
    columns |= {"BYP1": {"field": "out of service"}, "When": {"time zone": "UTC"}}
    values = {("Temp", "HH"): "hot", ("Shake", "-1"): "missing"}
    values |= {("BYP1", "1"): "LOOP-1", ("BYP1", "0"): "keep"}
    plant.map(export, columns, values, holds="log")
    plant.record(export)
    assert plant.readings() == [
        ("03-14 11:00", "heat", "hot"),
        ("03-14 11:00", "out of service", "PROTECTION"),
        ("03-14 11:00", "vibration", 3),
        ("03-14 12:00", "heat", 60),
        ("03-14 12:00", "out of service", None),
        ("03-14 12:00", "vibration", None),
    ]


def test_the_hour_that_repeats_in_the_exports_zone_is_read_twice(plant):
    export = "Stamp,heat\n" + "".join(
        f"2026-10-25 {clock},{60 + n}\n"
        for n, clock in enumerate(["01:30", "02:30", "02:30", "03:30"])
    )
    plant.map(export, {"Stamp": {"time zone": "Europe/Oslo"}})
    plant.record(export)
    assert plant.readings() == [(f"10-25 0{2 + n}:30", "heat", 60 + n) for n in range(4)]


def test_a_row_of_units_is_still_checked(plant):
    export = (
        "TIMESTAMP,RECORD,VT101.PV,TT102.PV\nTS,RN,mm/s,Deg C\n,,Avg,Smp\n2026-03-14 08:00,1,3,60\n"
    )
    plant.map(export)
    assert plant.overheat(export) == digits(3.20011e-3, 6)
    assert "cell C2" in refusal(plant.record, export.replace("mm/s", "in/s"))


def test_a_row_of_level_names_is_not_taken_for_a_row_of_units(plant):
    export = "Tag,Stamp,Value\nheat,Sat 2026-03-14 08:00,hot\n"
    plant.map(export)
    plant.record(export)
    assert plant.readings() == [("03-14 08:00", "heat", "hot")]


@pytest.mark.parametrize(
    ("cell", "tag"),
    [
        ("ns=2;s=VT101.PV", "ns=2;s=VT101.PV"),
        ("VT1, ns=2;s=DB1,REAL4; VT2", "ns=2;s=DB1,REAL4"),
        ("ns=2;i=7,ns=2;i=8", "ns=2;i=8"),
        ("ns=2; s=Pump 1", "ns=2;s=Pump 1"),
        ("nsu=urn:plant:opc;s=V", "nsu=urn:plant:opc;s=V"),
    ],
)
def test_a_node_id_is_one_tag_also_after_an_export(tmp_path, cell, tag):
    factors = [PLANT["Factors"][0], ["vibration", None, "mm/s", cell], PLANT["Factors"][2]]
    plant = Plant(tmp_path, Factors=factors)
    hazardcast.export(plant.store, book := tmp_path / "all.xlsx")
    assert "Nothing differs" in hazardcast.load(plant.store, book).summary
    log = [["NodeId", "SourceTimestamp", "Value"], [tag, "2026-03-14T05:00:00Z", 8.1]]
    hazardcast.record(plant.store, frames({"log": log}))
    assert plant.readings() == [("03-14 08:00", "vibration", 8.1)]


def test_each_tag_of_a_long_log_passes_the_repeated_hour_by_itself(plant):
    rows = (f"{tag},2026-10-25 02:30,{value}\n" for tag, value in (("T1", 60), ("vibration", 3)))
    export = "Tag,Stamp,Value\n" + "".join(rows)
    plant.map(export, {"Stamp": {"time zone": "Europe/Oslo"}}, {("Tag", "T1"): "heat"})
    plant.record(export)
    assert plant.readings() == [("10-25 03:30", "heat", 60), ("10-25 03:30", "vibration", 3)]


def test_a_flagged_row_ends_no_bypass_and_a_meter_has_its_unit(tmp_path):
    gates = [*PLANT["Gates"], ["BYPASS", "never", None, "HS-1"]]
    plant = Plant(tmp_path, Gates=gates)
    export = "Stamp,Run,heat,HS-1,Quality\n2026-01-03,2,60,1,Good\n2026-01-04,0,60,0,Bad\n"
    plant.map(export, {"Run": {"field": "operating time", "unit": "days"}})
    plant.record(export)
    assert plant.readings() == [
        ("01-03 00:00", "BYPASS", "on"),
        ("01-03 00:00", "heat", 60),
        ("01-03 00:00", "operating time", 48),
        ("01-04 00:00", "BYPASS", None),
        ("01-04 00:00", "heat", None),
    ]


def test_a_profile_reads_a_file_through_its_mapping(plant):
    plant.map(OWN_DATES)
    of_the_file = hazardcast.profile(plant.store, plant.file(OWN_DATES)).tables["totals"]
    plant.record(OWN_DATES)
    recorded = hazardcast.profile(plant.store).tables["totals"]
    assert of_the_file["cumulative"].tolist() == pytest.approx(recorded["cumulative"].tolist())


@pytest.mark.parametrize("unknown", ["", "Bad"])
def test_an_unknown_bypass_signal_never_ends_its_outage(plant, unknown):
    export = f"Stamp,heat,B1,B2\n2026-03-14 08:00,60,1,0\n2026-03-14 09:00,60,{unknown},1\n"
    values = {("B1", "1"): "PSH1", ("B1", "0"): "keep", ("B2", "1"): "VALVE", ("B2", "0"): "keep"}
    signal = {"field": "out of service"}
    plant.map(export, {"B1": signal}, values)
    plant.record(export)
    assert [value for _, name, value in plant.readings() if name != "heat"] == ["PSH1"]
    plant.map(export, {"B2": signal}, {("B2", "1"): "VALVE", ("B2", "0"): "keep"})
    assert "cell C3: this signal is not known" in "".join(plant.record(export).warnings)
    assert ("03-14 09:00", "out of service", "PSH1; VALVE") in plant.readings()
    own_dates = {"Stamp": {"belongs to": "heat"}}
    assert "only one column" in refusal(plant.map, export, own_dates)
