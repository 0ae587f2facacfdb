"""Tables as people save them: the same result as the clean file, or the cause and the fix."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lye_drivers.files.text import decode_text
from lye_drivers.source import Channel, SourceError
from tests.drivers.files.samples import CLEAN, TIMES, XYZ, names, read, rows

HEADER, BODY = CLEAN.split("\n", 1)
SEMICOLONS = CLEAN.replace(",", ";")
SAVED_AS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "space after comma": CLEAN.replace(",", ", "),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "decimal commas between spaces": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "sep line": "sep=;\n" + SEMICOLONS,
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "title": "Walk 3, eyes open\n\n" + CLEAN,
    "details": "Height,180,,\n2024-03-04,,,\nMass,70\n" + CLEAN,
    "units row": f"{HEADER}\ns,g,g,g\n{BODY}",
    "dashes for units": f"{HEADER}\n-,-,-,-\n{BODY}",
    "group names": ",Trunk,,\n" + CLEAN,
    "comments": f"# made by hand\n# {HEADER}\n# start\n" + BODY.replace("\n", "\n# lap\n", 1),
    "comments with spaces": CLEAN.replace(",", "\t").replace("\n", "\n#\n# EVENT A - COUNT 1\n#\n"),
    "footer": CLEAN + "Total,1,2,3\nEnd of export\n",
    "time last": "x,y,z,TIME\n" + rows("{x},{y},{z},{t}"),
    "data frame index": f",{HEADER}\n" + rows("{i},{t},{x},{y},{z}"),
    "typographic minus": CLEAN.replace("-", "−"),
    "padded with zeros": CLEAN + "\0" * 300,
    "text columns": "time,side,x,y,z,note\n" + rows('{t},left,{x},{y},{z},"so,\nso"'),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Gehen, Müller\n" + CLEAN).encode("cp1252"),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_equals_the_clean_file(tmp_path, way):
    recording = read(tmp_path, SAVED_AS[way])
    assert names(recording) == ["x", "y", "z"]
    assert_array_equal(recording.times, TIMES)
    assert_array_equal(recording.values, XYZ)


@pytest.mark.parametrize("above", ["", "A title\n", "0,1,2,3\n"])
def test_no_header(tmp_path, above):
    recording = read(tmp_path, above + BODY)
    assert names(recording) == ["ch1", "ch2", "ch3"]
    assert_array_equal(recording.times, TIMES)
    assert_array_equal(recording.values, XYZ)


def test_one_column_with_decimal_commas(tmp_path):
    body = rows("{x}").replace(".", ",")
    assert_array_equal(read(tmp_path, "x\n" + body, rate_hz=100).values, XYZ[:, :1])
    with pytest.raises(SourceError, match="two columns or one"):
        read(tmp_path, body, rate_hz=100)


@pytest.mark.parametrize(
    ("heading", "channel"),
    [
        ("acc_x (m/s^2)", Channel("acc_x", "m/s^2", "acceleration")),
        ("Acc [m/s²] ", Channel("Acc", "m/s^2", "acceleration")),
        ("X [mg]", Channel("X", "mg", "acceleration")),
        ("GyrX(°/s)", Channel("GyrX", "deg/s", "angular-velocity")),
        ("knee_deg", Channel("knee_deg", "deg", "angle")),
        ("field (µT)", Channel("field", "µT", "other")),
        ("Magnetometer X (G)", Channel("Magnetometer X", "G", "other")),
        ("ACC X (G).1", Channel("ACC X 1", "g", "acceleration")),
        ("knee (left)", Channel("knee (left)")),
        ("dv[1]", Channel("dv[1]")),
        ("stance time", Channel("stance time")),
        ("T", Channel("T")),
        ("a\x1b[2Jb", Channel("a [2Jb")),
    ],
)
def test_headings(tmp_path, heading, channel):
    assert read(tmp_path, f"time,{heading}\n" + rows("{t},{x}")).stream.channels == (channel,)


def test_repeated_names_take_their_group_or_a_number(tmp_path):
    body = rows("{t},{x},{y},{z},{x}")
    grouped = read(tmp_path, ",Hip (mm),,Knee,\ntime,X,Y,X,Y\n" + body)
    assert names(grouped) == ["Hip_X", "Hip_Y", "Knee_X", "Knee_Y"]
    assert grouped.stream.channels[1].unit == "mm"
    assert names(read(tmp_path, "time,a,a,a_2,a\n" + body)) == ["a", "a_3", "a_2", "a_4"]


def with_cell(cell, *, row=7, text=CLEAN, separator=","):
    lines = [line.split(separator) for line in text.splitlines()]
    lines[row + 1][2] = cell
    return "".join(separator.join(cells) + "\n" for cells in lines)


@pytest.mark.parametrize("row", [0, 7, 29])
@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "NULL", "-", "#DIV/0!", "inf", "-1.#IND"])
def test_missing_values(tmp_path, cell, row):
    expected = XYZ.copy()
    expected[row, 1] = np.nan
    assert_array_equal(read(tmp_path, with_cell(cell, row=row)).values, expected)


@pytest.mark.parametrize("row", [0, 7, 29])
@pytest.mark.parametrize("cell", ["oops", "1.2.3", "1_000", "(4.5)", "4.5-", "0x10", "2²"])
def test_a_stray_cell_is_named(tmp_path, cell, row):
    with pytest.raises(SourceError, match=re.escape(f"line {row + 2} has {cell!r} in column 'y'")):
        read(tmp_path, with_cell(cell, row=row))


def test_thousands_are_read_only_where_certain(tmp_path):
    commas = {"text": SEMICOLONS.replace(".", ","), "separator": ";"}
    assert read(tmp_path, with_cell('"1,234.5"')).values[7, 1] == 1234.5
    assert read(tmp_path, with_cell("1.234,5", **commas)).values[7, 1] == 1234.5
    assert read(tmp_path, with_cell("1\xa0234,5", **commas)).values[7, 1] == 1234.5
    assert read(tmp_path, with_cell("1,234", **commas)).values[7, 1] == 1.234
    for text in (with_cell('"1,234"'), with_cell("1.234", **commas)):
        with pytest.raises(SourceError, match=r"line 9 .* decimals or thousands"):
            read(tmp_path, text)


def test_numbers_mangled_by_a_spreadsheet_are_no_text_column(tmp_path):
    with pytest.raises(SourceError, match=r"line 2 has '9\.684\.000'"):
        read(tmp_path, "time;x;y\n" + rows("{t};9.684.{ms:03};{y}"))


def test_rare_remarks_are_a_text_column(tmp_path):
    text = f"{HEADER},event\n" + BODY.replace("\n", ",\n").replace(",\n", ",trip\n", 1)
    recording = read(tmp_path, text)
    assert_array_equal(recording.values, XYZ)
    assert recording.notes == ("Text columns were left out: event.",)


@pytest.mark.parametrize("lost", [2, 4, 9, 12])
def test_a_last_line_cut_short_is_dropped(tmp_path, lost):
    recording = read(tmp_path, CLEAN[:-lost])
    assert_array_equal(recording.values, XYZ[:-1])
    assert recording.notes == ("Line 31, the last, is cut short and was left out.",)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("0.07,1.5,2.5", "3 of the table's 4 columns"),
        ("0.07,1,5,2,5,3,5", "7 columns and the header has 4"),
        (HEADER, "not a plain number"),
    ],
)
def test_a_broken_line_is_named(tmp_path, line, cause):
    lines = CLEAN.splitlines()
    lines[8] = line
    with pytest.raises(SourceError, match=f"line 9.*{cause}"):
        read(tmp_path, "\n".join(lines))


def test_sensors_that_share_columns_are_refused(tmp_path):
    with pytest.raises(SourceError, match="take turns between 'acc', 'gyr'"):
        read(tmp_path, "time,sensor,x\n" + rows("{t},acc,{x}\n{t},gyr,{y}"))


def long_table(heading, labels, *, offset):
    lines = (
        f"{n / 100},{labels[n % len(labels)]},{np.sin(n / 20) + offset * (n % len(labels)):.3f}\n"
        for n in range(300)
    )
    return f"time,{heading},value\n" + "".join(lines)


@pytest.mark.parametrize(
    ("heading", "labels"), [("axis", "xyz"), ("Ort", ["Hüfte", "Knie"]), ("id", "12")]
)
def test_a_long_table_is_refused_whatever_its_labels_are_called(tmp_path, heading, labels):
    with pytest.raises(SourceError, match=f"take turns between .* in column '{heading}'"):
        read(tmp_path, long_table(heading, labels, offset=1))
    assert len(read(tmp_path, long_table(heading, labels, offset=0)).times) == 300


@pytest.mark.parametrize(
    "text",
    [
        "id,age,mass,height\n7,34,71.5,1.8\n\n" + CLEAN,
        '"time" "x" "y" "z"\n'
        + "".join(
            f'"{n}" {line.replace(",", " ")}\n' for n, line in enumerate(CLEAN.splitlines()[1:], 1)
        ),
    ],
    ids=["numeric details", "row names"],
)
def test_numbers_that_are_no_samples(tmp_path, text):
    recording = read(tmp_path, text)
    assert [channel.name for channel in recording.stream.channels] == ["x", "y", "z"]
    assert_array_equal(recording.values, XYZ)


def test_an_absurd_number_stands_for_a_missing_one(tmp_path):
    recording = read(tmp_path, "time,x\n0,1.5\n0.01,-3.697314E28\n0.02,2.5\n")
    assert_array_equal(recording.values[:, 0], [1.5, np.nan, 2.5])


def test_a_long_file_keeps_its_rows_in_order_on_every_path(tmp_path):
    numbers = np.arange(60_000)
    lines = [f"{n / 100},{n},{-n},left" for n in numbers]
    lines[30_000] = "300.0,n/a,-30000,left"
    recording = read(tmp_path, "time,up,down,side\n" + "\n".join(lines))
    assert_array_equal(recording.values[:, 1], -numbers)
    assert np.flatnonzero(np.isnan(recording.values[:, 0])).tolist() == [30_000]
    assert_allclose(recording.times, numbers / 100)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Größe, 20 °C\r\n", "utf-8-sig"),
        ("Größe, 20 °C\r\n", "utf-16"),
        ("Größe, 20 °C\r\n", "utf-16-be"),
        ("Größe, 20 °C\r\n", "cp1252"),
        ("Время,ускорение поясницы", "cp1251"),
        ("時間,腰の加速度センサー", "cp932"),
        ("", "utf-8"),
    ],
)
def test_decode_text(text, encoding):
    assert decode_text(text.encode(encoding)) == text


def test_one_stray_byte_does_not_spoil_utf8():
    assert decode_text("Größe µ ".encode() + "é".encode("cp1252")) == "Größe µ é"


def test_a_guessed_code_page_is_mentioned(tmp_path):
    recording = read(tmp_path, CLEAN.replace("x", "Hüfte").encode("cp1252"))
    assert names(recording)[0] == "Hüfte"
    assert "cp1252" in recording.notes[0]


def test_nameless_loads_under_the_feet_are_forces(tmp_path):
    wave = 700 * np.sin(np.arange(500) / 17)
    lines = (f"{n / 100} {max(0, value):.1f} {value:.1f}\n" for n, value in enumerate(wave))
    recording = read(tmp_path, "".join(lines))
    assert recording.stream.channels == (Channel("ch1", "", "force"), Channel("ch2"))
    assert "Taken for forces" in recording.notes[0]
