"""Excel workbooks, written by openpyxl."""

import datetime
import io
import zipfile

import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lye_drivers.source import Channel, SourceError
from tests.drivers.files.samples import CLEAN, FORMATS, TIMES, XYZ, columns, names, read

SAMPLES = [[t, *xyz] for t, xyz in zip(TIMES.tolist(), XYZ.tolist(), strict=True)]
TABLE = [["time", "x", "y", "z"], *SAMPLES]
MORNING = datetime.datetime(2024, 3, 14, 10)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def repacked(data, change):
    """With the XML of its first sheet changed."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, (change if name.endswith("sheet1.xml") else bytes)(old.read(name)))
    return file.getvalue()


def timed(stamp):
    return [TABLE[0], *([stamp(datetime.timedelta(seconds=t)), *xyz] for t, *xyz in SAMPLES)]


SHEETS = {
    "plain": TABLE,
    "titles": [["Walk 3,\neyes open"], ["Date", MORNING], ["Mass", 70], [], *TABLE],
    "away from the corner": [["Walk 3"], [], *([None, None, *row] for row in TABLE)],
    "a row of units": [TABLE[0], ["s", "g", "g", "g"], *SAMPLES],
    "totals": [*TABLE, [], ["Mean", 9.1, 0.2, -3]],
    "numbers as text": [[str(cell).replace(".", ",") for cell in row] for row in TABLE],
    "a CSV in one column": [[line] for line in CLEAN.splitlines()],
    "dates": timed(lambda since: MORNING + since),
    "times of day": timed(lambda since: (MORNING + since).time()),
    "durations": timed(lambda since: since),
}


@pytest.mark.parametrize("layout", SHEETS)
def test_equals_the_csv(tmp_path, layout):
    recording = read(tmp_path, workbook(Walk=SHEETS[layout]), name="walk.xlsx")
    assert (recording.stream.name, names(recording)) == ("walk", ["x", "y", "z"])
    assert_allclose(recording.times - recording.times[0], TIMES, atol=1e-6)
    assert_array_equal(recording.values, XYZ)


@pytest.mark.parametrize("program", ["vicon", "motive", "dot"])
def test_an_export_that_was_saved_as_a_workbook(tmp_path, program):
    text, wanted, meaning = FORMATS[program]
    recording = read(tmp_path, workbook(Walk=[line.split(",") for line in text.splitlines()]))
    assert_array_equal(columns(recording, *wanted), XYZ)
    assert Channel(wanted[0], *meaning) in recording.stream.channels


def test_the_sheet_of_samples_is_found_among_others(tmp_path):
    about = [["Age", 70], ["Mass", 81.5], *[["Note", "none"]] * 40]
    recording = read(tmp_path, workbook(About=about, Empty=[], Walk=TABLE))
    assert_array_equal(recording.values, XYZ)
    assert "Sheet 'Walk' was read, and not 'About', 'Empty'" in recording.notes[0]


def test_an_accelerometer_comes_before_a_gyroscope(tmp_path):
    gyr, acc = ([["t", *(f"{a} ({unit})" for a in "xyz")], *SAMPLES] for unit in ("rad/s", "g"))
    assert read(tmp_path, workbook(One=gyr, Two=acc)).stream.channels[0].unit == "g"


def test_several_walks_must_be_chosen_from(tmp_path):
    data = workbook(Slow=TABLE[:20], Fast=TABLE)
    with pytest.raises(SourceError, match=r"Choose one of 'Slow', 'Fast'.*source\.stream"):
        read(tmp_path, data)
    with pytest.raises(SourceError, match="no sheet 'Run'"):
        read(tmp_path, data, stream="Run")
    assert_array_equal(read(tmp_path, data, stream="fast").values, XYZ)


def test_a_bad_cell_is_named_by_sheet_and_row(tmp_path):
    with pytest.raises(SourceError, match="sheet 'Walk', line 10 has 'oops' in column 'y'"):
        read(tmp_path, workbook(Walk=[[], *TABLE[:8], [0.07, 1.5, "oops", 2], *TABLE[9:]]))


def test_a_wrongly_stated_size_loses_no_rows(tmp_path):
    data = repacked(workbook(Walk=TABLE), lambda xml: xml.replace(b"A1:D31", b"A1:B2"))
    assert_array_equal(read(tmp_path, data).values, XYZ)


ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
LAUGHS = f'<!DOCTYPE a [<!ENTITY e0 "ha">{ENTITIES}]><a>&e9;</a>'.encode()
HOSTILE = {
    "unpacks to more than 10 MB": lambda xml: xml + b" " * 11_000_000,
    "columns are over the limit": lambda xml: xml.replace(b'r="D31"', b'r="XFD31"'),
    "1,048,576 rows": lambda xml: xml.replace(b'row r="31"', b'row r="2000000000"'),
    "damaged": lambda xml: LAUGHS,
}


@pytest.mark.parametrize("cause", HOSTILE)
def test_limits(tmp_path, cause):
    with pytest.raises(SourceError, match=cause):
        read(tmp_path, repacked(workbook(Walk=TABLE), HOSTILE[cause]))


def test_a_cut_workbook(tmp_path):
    with pytest.raises(SourceError, match="damaged or cut short"):
        read(tmp_path, workbook(Walk=TABLE)[:-200])
