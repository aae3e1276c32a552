"""Lists in the forms that people keep. The right values are from pyproj 3.7.2."""

import csv
import datetime
import io
import os
import re
import zipfile
from pathlib import Path

import pytest

import list_forms
from support import catalogue, in_process, old_workbook, workbook, write

BERLIN = "--from EPSG:3068 --to EPSG:25833"
IN_UTM = [(5820114.912, 391842.919), (5820124.443, 391872.798), (5820144.552, 391903.778)]
POINTS = [
    ("Alder", "21500.12", "25100.45"),
    ("Birch", "21510.22", "25130.15"),
    ("Cedar", "21530.92", "25160.75"),
]


def lines(form, header=""):
    rows = [form.format(name=name, n=north, e=east) for name, north, east in POINTS]
    return "\n".join([header] * bool(header) + rows) + "\n"


@pytest.fixture
def run(cli):
    """Convert text or a file, and give the points, the rows and the summary."""

    def convert(content, options, status=0, encoding="utf-8"):
        is_file = content.endswith((".xlsx", ".ods"))
        ended = cli(
            f"convert {content if is_file else write('in.txt', content, encoding)} - {options}"
        )
        assert ended.status == status, ended.err
        rows = list(csv.reader(io.StringIO(ended.out)))[1:]
        points = [(float(row[-4]), float(row[-3])) for row in rows if row[-4]]
        return points, rows, ended.err

    return convert


def near(points, tolerance=1e-3):
    return [pytest.approx(point, abs=tolerance) for point in points]


def advised(message, flag):
    """The options that a message offers, as typed; without the quotes that only Windows needs."""
    message = re.sub(r'"([\w:,]+)"', r"\1", message)
    return re.findall(rf"""{flag} (?:'[^']*'|"[^"]*"|(?!FIRST)[\w:,]*\w)""", message)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (lines("{name}   Y {e}  X {n}  pin"), "--columns 5,3"),
        (
            lines(
                "{name}     {e}    {n}    34.200   pin", "Point ID         E           N         H"
            ),
            "",
        ),
        (lines("{name},{e},{n}", "Station,Eastings,Northings"), ""),
        (lines("{name};{e};{n}", "Punto;Est;Nord"), ""),
        (lines("{name};{e};{n}", "Bod;Východ;Sever"), ""),
        (lines("{e} E, {n} N"), ""),
        (lines("{name},N{n},E{e}"), ""),
        (lines("{name} {e} {n} 34.2", "Punkt Ordinate y (m) Abszisse x (m) Höhe"), ""),
        (lines("{name}  {n} N  {e} E", "Punkt    Nord (m)     Est (m)"), ""),
        (lines("{name},{n},{e}\n# checked", "# id,northing,easting"), ""),
    ],
)
def test_forms_of_one_list(run, text, options):
    points, _, summary = run(text, f"{BERLIN} {options}")
    assert points == near(IN_UTM)
    assert "warning" not in summary
    assert "the points lie at 52.5218° N to 52.5221° N, 13.4077° E to 13.4086° E" in summary


def test_aligned_text_may_have_blanks_in_names_and_empty_fields(run):
    text = (
        "Punkt      Hochwert   Rechtswert   Hoehe\n"
        "Alder      21500.12     25100.45    34.2\n"
        "Birch 2    21510.22     25130.15\n"
        "Cedar      21530.92     25160.75    34.1\n"
    )
    points, rows, _ = run(text, BERLIN)
    assert points == near(IN_UTM)
    assert rows[1][:4] == ["Birch 2", "21510.22", "25130.15", ""]


def test_a_number_in_a_name_is_not_taken_for_the_northing(run):
    text = "Punkt Nord Est Höhe\nAlder 1500.12 25100.45 34.2\nBirch 2 21510.22 25130.15\n"
    points, rows, _ = run(text + "Cedar 1530.92 25160.75 34.1\n", BERLIN)
    assert (rows[1][0], [points[1]]) == ("Birch 2", near(IN_UTM[1:2]))


def test_comments_are_skipped_and_counted(run):
    text = (
        "!------------\n! made-up points\n"
        "    Alder 7    25100.4500    21500.1200     34.20000 |10\n"
        " TP Birch 7    25130.1500    21510.2200     34.50000 |10\n! second day\n\n"
        "    Cedar 7    25160.7500    21530.9200     34.10000 |10|peg\n"
    )
    points, rows, summary = run(text, f"{BERLIN} --columns 4,3")
    assert (points, rows[1][0]) == (near(IN_UTM), "TP Birch")
    assert re.search("2 rows above.*1 comment line.*1 blank line", summary, re.DOTALL)


def test_a_first_row_of_unreadable_angles_is_no_header(run):
    text = "Alder,52°27´09.2½,13°23´29.3½\nBirch,52°34´45.6½,13°10´18.9½\n"
    assert len(run(text, "--to 18 --columns 2,3", status=3)[1]) == 2


def test_descriptions_may_vary(run):
    text = "Alder 21500.12 25100.45 34.2 iron pin\nBirch 21510.22 25130.15 34.5 peg\n"
    points, rows, _ = run(text + "Cedar 21530.92 25160.75\n", f"{BERLIN} --columns 2,3")
    assert (points, [row[4] for row in rows]) == (near(IN_UTM), ["iron pin", "peg", ""])


FEET = "Station,Northing (ft),Easting (ft)\nAlder,-20000.5,30000.2\n"
JOHOR = "--from EPSG:4390 --to EPSG:4326"


@pytest.mark.parametrize(
    ("text", "options", "right"),
    [
        (
            "Name,Latitude,N/S,Longitude,E/W\nAlder,1.2499,S,36.5,E\nCedar,0.2,N,36.75,E\n",
            "--to '+proj=cass +lat_0=0 +lon_0=37 +a=6378293.645 +rf=294.26'",
            (-138203.070, -55647.958),
        ),
        (
            "Punkt;±;Ordinate y;±;Abszisse x\nAlder;-;17600,60;+;3800,40\n",
            "--from 18 --to geographic",
            (52.45252184, 13.36827575),
        ),
        (
            "Station,Northing,Easting\n,(m),(m)\nAlder,65000.5,86000.5\n",
            "--from EPSG:30200 --to EPSG:4326",
            (10.44196436, -61.33715689),
        ),
        (FEET, JOHOR, (1.98734591, 103.64325227)),
        (FEET, f"{JOHOR} --columns 2,3", (1.98734591, 103.64325227)),
        (FEET.replace(" (ft)", ""), f"{JOHOR} --unit ft", (1.98734591, 103.64325227)),
        ("Hoch [km];Rechts [km]\n21,50012;25,10045\n", BERLIN, IN_UTM[0]),
        (
            "Name,Breite (WGS84),Länge (WGS84)\nAlder,52.4519,13.3663\n",
            "--to EPSG:3068 --columns 2,3",
            (13887.334, 22383.921),
        ),
        ("lat,lon\n52° 27´ 12.021˝ N,13° 22´ 04.928˝ E\n", "--to 18", (3891.397, -17616.601)),
    ],
)
def test_what_a_file_says_is_honoured(run, text, options, right):
    points, _, summary = run(text, options)
    assert points[:1] == near([right], 1e-8 if abs(right[0]) < 90 else 1e-3)
    assert "warning" not in summary


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FEET, f"{JOHOR} --unit m", "in the unit foot, not metre"),
        (FEET.replace("ft", "Fuß"), JOHOR, "length is not certain.*--unit"),
        ("lat (ED50),lon (ED50)\n52.4,13.3\n", "--from EPSG:4326 --to 18", "--from EPSG:4230"),
        ("N (UTM32),E (UTM32)\n5820114.9,391842.9\n", "--from EPSG:25833 --to 18", "UTM 32"),
        (lines("{e} E, {n} N"), f"{BERLIN} --columns 1,2", '--columns "?2,1'),
        ("%PDF-1.4\n", BERLIN, "is a PDF document, which is not a format that soldner reads"),
    ],
)
def test_or_it_is_refused_with_the_remedy(run, text, options, message):
    assert re.search(message, run(text, options, status=1)[2])


def test_two_readings_are_both_shown_and_each_lands_where_it_says(run):
    text = lines("1,{n},{e},34.2,{name}")
    refusal = run(text, BERLIN, status=1)[2]
    places = re.findall(r"first point at ([\d.]+)° N, ([\d.]+)° E", refusal)
    options = advised(refusal, "--columns")
    assert options == ["--columns 2,3", "--columns 3,2"]
    assert run(text, f"{BERLIN} {options[0]}")[0] == near(IN_UTM)
    for option, place in zip(options, places, strict=True):
        landed = run(text, f"--from EPSG:3068 --to geographic {option}")[0]
        assert landed[:1] == near([tuple(map(float, place))], 1e-4)


def test_a_gis_export_keeps_its_reading_and_draws_a_warning(run):
    text, options = "X,Y,fid,name\n-17600.6,3800.4,1,Alder\n", "--from 18 --to geographic"
    points, _, summary = run(text, options)
    assert points == near([(52.2604, 13.6829)], 1e-4)
    assert "GIS export, which has X east" in summary
    other = advised(summary, "--columns")[1]
    assert run(text, f"{options} {other}")[0] == near([(52.45252184, 13.36827575)], 1e-8)


@pytest.mark.parametrize(
    ("text", "source", "target", "cause", "right"),
    [
        (
            "E,N\n33391842.919,5820114.912\n",
            *("EPSG:25833", "EPSG:3068", "zone prefix 33: give --from EPSG:5650"),
            (21500.120, 25100.451),
        ),
        (
            "E,N\n391842.919,5820114.912\n",
            *("EPSG:5650", "EPSG:3068", "lack the zone prefix 33", (21500.120, 25100.451)),
        ),
        (
            "E,N\n391842.919,5820114.912\n",
            *("EPSG:25832", "EPSG:3068", "another zone", (21500.120, 25100.451)),
        ),
        (
            "E,N\n172000,132000\n181000,267000\n",
            *("EPSG:28193", "EPSG:4281", "far outside the area of use.*a million seems left off"),
            (31.7804, 35.2305),
        ),
    ],
)
def test_the_cause_is_named_and_its_advice_leads_home(cli, run, text, source, target, cause, right):
    summary = cli(f"convert {write('in.txt', text)} - --from {source} --to {target}").err
    assert re.search(cause, summary, re.DOTALL)
    points, _, summary = run(text, f"{advised(summary, '--from')[0]} --to {target}")
    assert (points[:1], "warning" in summary) == (near([right], 2e-3), False)


def test_rows_beyond_an_operation_are_not_called_swapped(run):
    text = "northing,easting\n180000,-35000\n200000,10000\n"
    summary = run(text, "--from 24 --to EPSG:25832", status=3)[2]
    assert "lies north of the area of the nearest datum operation" in summary
    assert "swapped" not in summary


def test_packed_angles_are_suspected_from_three_points_but_not_from_one_parcel(run):
    packed = "lat,lon\n52.271202,13.220493\n52.311850,13.242760\n52.290310,13.291520\n"
    assert "--angles packed" in run(packed, "--to 18")[2]
    parcel = "".join(f"2.2011{k}40,103.2112{k}40\n" for k in range(6))
    assert "warning" not in run(f"lat,lon\n{parcel}", "--from EPSG:4326 --to EPSG:4390")[2]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Środa Łąka", "cp1250"), ("ירושלים", "cp1255"), ("大帽山", "gb18030"), ("Plzeň", "cp1250")],
)
def test_another_code_page_draws_a_warning_that_shows_the_right_one(run, name, encoding):
    text = f"name;lat;lon\n{name};52,538;17,595\n"
    summary = run(text, "--to 9", encoding=encoding)[2]
    assert f"{name!r} in {encoding}" in summary and "--encoding" in summary
    assert run(text, f"--to 9 --encoding {encoding}", encoding=encoding)[1][0][0] == name


def test_western_text_draws_none(run):
    text = "name;lat;lon\nGroß Müggelsee, Château d’Œx, Ærø, São João 5 m²;52,538;17,595\n"
    assert "warning" not in run(text, "--to 9", encoding="cp1252")[2]


def test_the_sheet_that_holds_the_coordinates(run):
    corners = [
        ["Name", "Cassini (X)", "Cassini (Y)"],
        *([p, float(e), float(n)] for p, n, e in POINTS),
    ]
    book = workbook("in.xlsx", Formula=[["x", "y"], [1.5, 2.25], [2, 4]], Corners=corners)
    assert run(book, BERLIN)[0] == near(IN_UTM)
    assert "sheet 'Formula'" in run(book, "--to 18 --sheet Formula", status=1)[2]


def test_angles_kept_as_time(run):
    angles = [
        datetime.timedelta(hours=52, minutes=27, seconds=12.02),
        datetime.time(13, 22, 4, 930_000),
    ]
    points = run(workbook("in.xlsx", a=[["lat", "lon"], angles]), "--to 18")[0]
    assert points == near([(3891.366, -17616.564)])


def test_an_open_document_sheet(run):
    def row(*cells):
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = row(*map(text.format, ["Hochwert", "Rechtswert"])) + row(
        *map(number.format, POINTS[0][1:])
    )
    with zipfile.ZipFile("in.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="a">{rows}</table:table>')
    assert run("in.ods", BERLIN)[0] == near(IN_UTM[:1])


def test_no_library_speaks_to_the_user():
    quiet = {k: v for k, v in os.environ.items() if k != "SOLDNER_DEBUG"}
    write("in.parquet", catalogue(100))
    write("deep.toml", "a = " + "[" * 5000)
    write("cut.xls", Path(old_workbook("whole.xls", a=[[1, 2]] * 300)).read_bytes()[:2000])
    for line in ("in.parquet --geometry", "in.parquet --systems deep.toml", "cut.xls --to 18"):
        ended = in_process("convert", *line.split(), "out.parquet", env=quiet)
        said = [text for text in ended.stderr.splitlines() if not text.startswith("compiling")]
        assert len(said) == 1 and said[0].startswith("soldner: error: "), said
        assert not re.search("expression|panic|rust", said[0], re.IGNORECASE)


def test_random_forms_are_never_silently_wrong():
    outcomes = [list_forms.outcome(seed) for seed in range(150)]
    assert [outcome for outcome in outcomes if "WRONG" in outcome] == []
    assert outcomes.count("right") > 80
