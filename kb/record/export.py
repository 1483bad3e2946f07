"""Exports all stored journal entries and readings as two sheets: Journal and Recorded readings.

`hazardcast record` and `hazardcast load` can read these sheets back.
"""

import numpy as np
import pandas as pd

from kb.record.loaded_record import Record
from kb.sheets.record import EXPORT_STATES, JOURNAL, RECORDED_READINGS
from kb.store.record import RecordTables
from kb.store.record_rows import METER_COLUMN, JournalRow, Reading, StoredTimeUnit


def _with_states(frame: pd.DataFrame, superseded: "pd.Series[bool]") -> pd.DataFrame:
    """Return the stored rows with a `state` column: "in force", "superseded" or "withdrawn"."""
    is_kept = frame["withdrawn_at"].isna()
    in_force, replaced, withdrawn = EXPORT_STATES
    return frame.assign(
        state=np.where(is_kept, np.where(superseded, replaced, in_force), withdrawn)
    )


def export_record(record: Record) -> dict[str, pd.DataFrame]:
    """Return all journal entries and recorded readings as two tables, by sheet name.

    Superseded and withdrawn rows are included. Operating times are in the model's time unit.
    """
    with record.connect() as database:
        tables = RecordTables(database, record.number)
        readings, entries = tables.all_rows(Reading), tables.all_rows(JournalRow)
    settings = record.model.settings
    scale = StoredTimeUnit.of(settings).scale
    entries = _with_states(entries, ~entries["id"].isin(list(record.entries)))
    keys = readings.loc[readings["withdrawn_at"].isna(), ["instant", "operating_time", "factor"]]
    is_superseded = keys.duplicated(keep="last").reindex(readings.index, fill_value=False)
    readings = _with_states(readings, is_superseded)
    for frame in (readings, entries):
        frame["operating_time"] = frame["operating_time"].astype(float) / scale
    until = (entries["until_time"].astype(float) / scale).astype(object)
    entries["until"] = until.where(entries["until_date"].isna(), entries["until_date"])
    is_meter = readings["factor"] == METER_COLUMN
    readings.loc[is_meter, "value"] = readings.loc[is_meter, "value"] / scale
    readings.loc[is_meter, "unit"] = settings.time_unit
    return {
        sheet.name: frame[[column.key for column in sheet.columns if column.key in frame]]
        for sheet, frame in ((JOURNAL, entries), (RECORDED_READINGS, readings))
    }
