"""A small invented plant, and the steps by which a user maps an export for it."""

import itertools

import openpyxl

import hazardcast
from tests.support.helpers import frames, write_text

PLANT = {
    "Settings": [
        ["setting", "value"],
        ["method", "product"],
        ["started", "2026-01-01"],
        ["stale after", 100000],
        ["outage limit", 1e-4],
        ["time zone", "UTC+3"],
    ],
    "Factors": [
        ["factor", "name", "unit", "tags"],
        ["vibration", "Pump vibration", "mm/s", "VT101.PV"],
        ["heat", "Bearing temperature", "°C", "TT102.PV"],
    ],
    "Levels": [
        ["factor", "level", "from", "to"],
        ["vibration", "normal", None, 4.5],
        ["vibration", "raised", 4.5, 7.1],
        ["vibration", "severe", 7.1],
        ["heat", "normal", None, 70],
        ["heat", "hot", 70],
    ],
    "Events": [
        ["event", "model", "rate", "behaviour", "test interval", "tags", "scale", "shape"],
        ["PUMP", "weibull", None, "lasting", None, None, 8000, 2],
        ["FAN", "exponential", 1e-4, "lasting"],
        ["SURGE", "exponential", 1e-4, "initiator"],
        ["PSH1", "exponential", 1e-5, "tested", 2190, "10001"],
        ["VALVE", "exponential", 1e-5, "tested", 8760, "10002; PSV-7"],
    ],
    "Corrections": [
        ["event", "factor", "level", "correction"],
        ["PUMP", "vibration", "raised", 2],
        ["PUMP", "vibration", "severe", 6],
        ["PUMP", "heat", "hot", 3],
    ],
    "Gates": [
        ["gate", "type", "inputs", "tags"],
        ["PROTECTION", "and", "PSH1, VALVE", "LOOP-1"],
        ["BURST_TOP", "and", "SURGE, PROTECTION"],
        ["DRY_TOP", "and", "PUMP, FAN"],
    ],
    "Accidents": [
        ["accident", "top gate", "damage"],
        ["BURST", "BURST_TOP", 100],
        ["OVERHEAT", "DRY_TOP", 1],
    ],
}
ROUNDS = "date,vibration,heat\n2026-03-01 00:00,3,60\n2026-04-01 00:00,3,60\n"


class Plant:
    """A knowledge base of `PLANT` in a folder. Exports are given as CSV text, or as paths."""

    def __init__(self, folder, name="plant.db", **sheets):
        self.folder, self.store, self._numbers = folder, folder / name, itertools.count(1)
        hazardcast.load(self.store, frames(PLANT | sheets))

    def file(self, export):
        if not isinstance(export, str):
            return export
        return write_text(self.folder / f"export_{next(self._numbers):03}.csv", export)

    def draft(self, export, **options):
        path = self.folder / f"{self.store.stem}-mapping-{next(self._numbers)}.xlsx"
        hazardcast.template("mapping", path, self.store, self.file(export), **options)
        return path

    def map(self, export, columns=None, values=None, what=None, **options):
        """Draft a mapping, correct it as a user would, and load it.

        `columns` maps a column to the cells to change, and `values` maps (column, value) to a
        meaning. A value that the draft does not list is added.
        """
        book = openpyxl.load_workbook(path := self.draft(export, **options))
        name, sheet = book["Mappings"]["A2"].value, book["Mapped columns"]
        if what:
            book["Mappings"]["C2"] = what
        header = [cell.value for cell in sheet[1]]
        for column, cells in (columns or {}).items():
            (row,) = (row for row in sheet.iter_rows(min_row=2) if row[1].value == column)
            for key, value in cells.items():
                row[header.index(key)].value = value
        sheet = book["Mapped values"]
        rows = {(row[1].value, row[2].value): row for row in sheet.iter_rows(min_row=2)}
        for key, means in (values or {}).items():
            if key in rows:
                rows[key][3].value = means
            else:
                sheet.append([name, *key, means])
        book.save(path)
        return hazardcast.load(self.store, path)

    def record(self, *exports, **options):
        return hazardcast.record(self.store, *map(self.file, exports), **options)

    def in_force(self, sheet):
        """Return the rows of the record that count, from the knowledge base's own export."""
        path = self.folder / f"dump-{next(self._numbers)}.xlsx"
        hazardcast.export(self.store, path)
        book = openpyxl.load_workbook(path, read_only=True)
        header, *rows = book[sheet].values if sheet in book else [()]
        book.close()
        rows = [dict(itertools.zip_longest(header, row)) for row in rows]
        return [row for row in rows if row["state"] == "in force"]

    def journal(self):
        """Return each entry as a text such as "7 PSH1 failed 03-10 02:15 03-11 04:00"."""
        return sorted(
            " ".join(filter(None, [r["ref"], r["unit"], r["what"], *dates, r["result"]]))
            for r in self.in_force("Journal")
            for dates in [[date and date[5:16] for date in (r["date"], r["until"])]]
        )

    def readings(self):
        rows = self.in_force("Recorded readings")
        return sorted(((r["date"][5:16], r["factor"], r["value"]) for r in rows), key=str)

    def cumulative(self):
        self.record(ROUNDS)
        return hazardcast.profile(self.store).tables["totals"]["cumulative"][0]

    def overheat(self, *log):
        table = hazardcast.forecast(self.store, *map(self.file, log), store=False).table
        return table.query("accident == 'OVERHEAT'")["probability"].iloc[-1]

    def profile(self, schedule):
        self.record(ROUNDS)
        return hazardcast.profile(self.store, schedule=self.file(schedule))

    def jobs(self, schedule):
        """Return the hours and the added risk of BURST for each job, by the job's name."""
        jobs = self.profile(schedule).tables["jobs"].query("accident == 'BURST'")
        return {job.job: (job.duration, job.added) for job in jobs.itertuples()}


def guesses(path):
    """Return a draft's kind, its used columns with their cells, and its values' meanings."""
    book = openpyxl.load_workbook(path)
    columns = list(book["Mapped columns"].values)[1:]
    return (
        book["Mappings"]["B2"].value,
        {r[1]: "; ".join(filter(None, r[2:7])) for r in columns if r[2] != "ignore"},
        {row[2]: row[3] for row in list(book["Mapped values"].values)[1:] if row[3]},
    )
