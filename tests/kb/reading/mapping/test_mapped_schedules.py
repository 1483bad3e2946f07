"""A planner's export gives the same jobs as a Schedule sheet that is typed by hand."""

import pytest

import hazardcast
from tests.support.helpers import digits, refusal

PROJECT = """\
ID,Name,Duration,Start,Finish,Predecessors,Outline Level,Text1
1,April stop,2 days?,Mon 4/13/26 8:00 AM,Tue 4/14/26 5:00 PM,,1,
2,Permit,0 days,Mon 4/13/26 8:00 AM,Mon 4/13/26 8:00 AM,,2,
3,Check,1 day?,Mon 4/13/26 8:00 AM,Mon 4/13/26 5:00 PM,2,2,10001
4,Check,1 day,Tue 4/14/26 8:00 AM,Tue 4/14/26 5:00 PM,3,2,"LAMP,PSV-7"
"""
PRIMAVERA = """\
task_code,status_code,task_name,start_date,end_date,target_drtn_hr_cnt,task_type,equipment
Activity ID,Activity Status,Activity Name,Start,Finish,Original Duration,Activity Type,Equipment
A10,Completed,Old work,01-Apr-26 08:00 A,01-Apr-26 17:00 A,8,Task Dependent,PSH1
A20,Not Started,Change switch,10-Apr-26 08:00*,14-Apr-26 17:00,24,Task Dependent,PSH1
A30,Not Started,Handed back,,14-Apr-26 17:00,0,Finish Milestone,PSH1
"""


def about_the_file(result):
    return [warning for warning in result.warnings if "export_" in warning]


def test_ms_project(plant):
    plant.map(PROJECT)
    assert plant.jobs(PROJECT) == {
        "3 (Check)": (9, digits(2.18152e-5, 6)),
        "4 (Check)": (9, digits(2.58166e-6, 6)),
    }
    (notice,) = about_the_file(plant.profile(PROJECT))
    assert "1 row with the summary" in notice and '"LAMP"' in notice


def test_primavera(plant):
    plant.map(PRIMAVERA)
    assert plant.jobs(PRIMAVERA) == {"A20 (Change switch)": (105, digits(2.52117e-4, 6))}


@pytest.mark.parametrize("levels", [("1", "2", "2", "1"), ("1", "1.1", "1.2", "2")])
def test_a_summary_that_names_a_unit_is_not_a_job_and_gets_a_warning(plant, levels):
    rows = (f"J{n},2026-04-1{n},2026-04-13,{level},PSH1\n" for n, level in enumerate(levels))
    export = "ID,Start,Finish,Outline Level,Tag\n" + "".join(rows)
    plant.map(export)
    assert list(plant.jobs(export)) == ["J1", "J2", "J3"]
    assert "row 2: this row names PSH1" in about_the_file(plant.profile(export))[0]


@pytest.mark.parametrize("next_row", ["2026-04-11,2026-04-11,7", "2026-04-20,2026-04-20,2"])
def test_a_job_is_no_summary_of_a_row_that_cannot_be_its_subtask(plant, next_row):
    export = f"ID,Start,Finish,Outline Level,Tag\nA,2026-04-10,2026-04-12,1,PSH1\nB,{next_row},"
    plant.map(export)
    assert list(plant.jobs(export)) == ["A"]


@pytest.mark.parametrize("zone", [None, "UTC+3"])
def test_a_finish_includes_its_day(plant, zone):
    export = "Task name,From,To,Duration,Tag\nChange,2026-04-13,2026-04-17,5,10001\n"
    plant.map(export, {"From": {"time zone": zone}})
    assert plant.jobs(export) == {"Change": (120, digits(2.96272e-4, 6))}


def test_a_plain_duration_needs_its_unit(plant):
    export = "Task name,Start,Duration,Tag\nChange,2026-04-13,5,10001\n"
    plant.map(export)
    assert "cell C2: this duration has no unit" in refusal(plant.jobs, export)
    plant.map(export, {"Duration": {"unit": "days"}})
    assert plant.jobs(export) == {"Change": (120, digits(2.96272e-4, 6))}


def test_values_give_the_units_the_conditions_and_the_effect(plant):
    export = (
        "Task name,Start,Start time,Duration,Work type,Permit\n"
        "Relief valve,2026-04-13,08:00,6 hrs,PT,\n"
        "Welding,2026-04-14,09:30,2 hrs,,Hot work\n"
    )
    values = {("Work type", "PT"): "tested", ("Permit", "Hot work"): "heat=hot"}
    values |= {("Task name", "Relief*"): "VALVE", ("Task name", "Welding"): "keep"}
    columns = {"Permit": {"field": "sets"}, "Task name": {"field": "out of service"}}
    columns["Duration"] = {"field": "duration"}
    with_ids = "".join(f"{n or 'ID'},{line}" for n, line in enumerate(export.splitlines(True)))
    plant.map(with_ids, columns, values)
    typed = (
        "job,start,duration,out of service,sets,then\n"
        "1,2026-04-13 08:00,6,VALVE,,tested\n2,2026-04-14 09:30,2,,heat=hot,\n"
    )
    assert plant.profile(with_ids).tables["jobs"].equals(plant.profile(typed).tables["jobs"])


def test_predecessors_are_asked_about_if_a_job_has_no_start(plant):
    export = (
        "ID,Duration,Earliest,Latest,Predecessors,Tag\n"
        "A,24 h,2026-04-13,2026-04-20,,PSH1\nB,24 h,2026-04-13,2026-04-20,A,VALVE\n"
    )
    plant.map(export)
    assert "cell E1" in refusal(plant.jobs, export)
    plant.map(export, {"Predecessors": {"field": "ignore"}})
    assert sorted(plant.jobs(export)) == ["A", "B"]


def test_an_open_job_that_is_past_its_finish_gets_a_warning(plant):
    export = PRIMAVERA.replace("Completed", "In Progress")
    plant.map(export)
    for present, is_warned in (("2026-04-01 16:00", False), ("2026-04-01 18:00", True)):
        result = hazardcast.profile(plant.store, schedule=plant.file(export), at=present)
        assert ("cell E3: this job is still open" in "".join(result.warnings)) == is_warned


def test_a_milestone_that_names_a_unit_gets_a_warning(plant):
    export = "Task name,Start,Finish,Duration,Tag\nA,2026-04-13,2026-04-13,1d,PSH1\n"
    export += "B,2026-04-14,,0d,PSH1"
    plant.map(export)
    assert list(plant.jobs(export)) == ["A"]
    assert (
        "row 3: this row names PSH1, but lasts no time" in about_the_file(plant.profile(export))[0]
    )


def test_an_error_of_the_schedule_points_to_the_exports_cell(plant):
    plant.map(PROJECT)
    message = refusal(plant.jobs, PROJECT.replace("Mon 4/13/26 5:00 PM", "Sun 4/12/26 5:00 PM"))
    assert ".csv, cell E4: the job finishes before it starts" in message


def test_an_export_with_no_job_on_the_model_is_refused(plant):
    plant.map(PROJECT)
    message = refusal(plant.jobs, PROJECT.replace("10001", "LAMP").replace(",PSV-7", ""))
    assert "no row of this export is a job" in message and '"LAMP"' in message


def test_every_column_of_equipment_counts_and_a_new_site_is_refused(plant):
    export = "ID,Start,Duration,Tag,Isolated,Site\n1,2026-04-13,2 h,10001,10002,A\n"
    plant.map(export, {"Isolated": {"field": "out of service"}}, holds="schedule")
    typed = "job,start,duration,out of service\n1,2026-04-13,2,PSH1; VALVE"
    assert plant.jobs(export) == plant.jobs(typed)
    assert "cell F2" in refusal(plant.jobs, export.replace(",A\n", ",B\n"))
