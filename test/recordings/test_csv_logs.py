"""A CSV log gives the same messages however it was saved, or says what is in doubt."""

import math

import numpy as np
import pytest

from tsf_ros.errors import CommandError
from tsf_ros.pipeline.messages import xyz
from tsf_ros.recordings.sources import open_recording

IMU, MAG, FIX = "/imu/data_raw", "/imu/mag", "/gps/fix"
HEADER = "time [ns],gx [rad/s],gy [rad/s],gz [rad/s],ax [m/s²],ay [m/s²],az [m/s²]"
BARE = "t,gx,gy,gz,ax,ay,az"
EUROC = "#timestamp [ns]," + ",".join(
    f"{name}_RS_S_{axis} [{unit}]"
    for name, unit in [("w", "rad s^-1"), ("a", "m s^-2")]
    for axis in "xyz"
)
TIMES = [1403636579758555392 + k * 5_000_001 for k in range(20)]
VALUES = "0.01,-0.02,0.03,0.5,-0.25,9.81"
BODY = "".join(f"{t},{VALUES}\n" for t in TIMES)
CLEAN = f"{HEADER}\n{BODY}"


def log(header, times, values=VALUES):
    return header + "\n" + "".join(f"{t},{values}\n" for t in times)


@pytest.fixture
def read(tmp_path):
    """Gives the reader, and its messages by topic."""

    def run(content, **options):
        path = tmp_path / "log.CSV"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        reader = open_recording(path, **options)
        found = {topic: [] for topic in reader.types}
        for topic, _, raw in reader.records(found):
            found[topic].append(reader.decode(topic, raw))
        assert reader.count(found) == sum(map(len, found.values()))
        return reader, found

    return run


def stamps(messages):
    return [m.header.stamp.sec * 10**9 + m.header.stamp.nanosec for m in messages]


SAME = {
    "clean": CLEAN,
    "euroc": f"{EUROC}\n{BODY}",
    "no units": f"{BARE}\n{BODY}",
    "unit row": f"{BARE}\nns,rad/s,rad/s,rad/s,m/s2,m/s2,m/s2\n{BODY}",
    "ros export": log(
        "%time,field.header.stamp,"
        + ",".join(
            f"field.{v}.{a}" for v in ("angular_velocity", "linear_acceleration") for a in "xyz"
        ),
        [f"7,{t}" for t in TIMES],
    ),
    "dashes for units": f"{BARE}\nns,-,-,-,-,-,-\n{BODY}",
    "wide digits": CLEAN.replace("0.5", "\uff10\uff0e\uff15"),
    "point in the time alone": log(
        BARE.replace(",", ";"), [f"{str(t)[:-9]}.{str(t)[-9:]}" for t in TIMES], "VALUES"
    ).replace(",VALUES", ";" + VALUES.replace(",", ";").replace(".", ",")),
    "upper case": CLEAN.upper(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted commas": "".join(
        '"' + line.replace(",", '","').replace(".", ",") + '"\n' for line in CLEAN.splitlines()
    ),
    "titles and blanks": "sep=,\nRun 3, by the lake\n\n" + CLEAN.replace("\n", "\r\n,,,\r\n\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "joined": CLEAN.replace(f"{TIMES[9]}", f"\ufeff{HEADER}\n{TIMES[9]}"),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "grouped": log(HEADER, [f'"{t:,}"' for t in TIMES]),
    "dates": log(BARE, [f"2014-06-24T21:02:59.{t % 10**9}+02:00" for t in TIMES]),
    **{
        f"time in {unit}, {stated=}": log(
            BARE.replace("t", f"Time ({unit})" if stated else "t"),
            [f"{str(t)[:-digits]}.{str(t)[-digits:]}" for t in TIMES],
        )
        for unit, digits in [("s", 9), ("ms", 6), ("µs", 3)]
        for stated in (True, False)
    },
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
}


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_gives_the_same_messages(read, name):
    reader, found = read(SAME[name])
    assert stamps(found[IMU]) == TIMES
    readings = {xyz(m.angular_velocity) + xyz(m.linear_acceleration) for m in found[IMU]}
    assert readings == {(0.01, -0.02, 0.03, 0.5, -0.25, 9.81)}
    assert "bad row" not in "".join(reader.warnings)


@pytest.mark.parametrize("brackets", ["()", "\uff08\uff09"])
def test_units_are_converted(read, brackets):
    names = [("Gyro", "°/s"), ("Accelerometer", "g"), ("Mag", "µT")]
    header = "time_ms," + ",".join(
        f"{n} {axis} {unit.join(brackets)}" for n, unit in names for axis in "XYZ"
    )
    reader, found = read(log(header, [0, 10], "180,0,0,0,0,1,20,0,-45"))
    assert stamps(found[MAG]) == [0, 10**7]
    assert found[IMU][0].angular_velocity.x == pytest.approx(math.pi)
    assert found[IMU][0].linear_acceleration.z == 9.80665
    np.testing.assert_allclose(xyz(found[MAG][0].magnetic_field), [20e-6, 0, -45e-6])
    assert not reader.warnings


@pytest.mark.parametrize(
    ("content", "cause", "options"),
    [
        (BODY, "--columns", {"columns": BARE}),
        (log("a,b,c,d,e,f,g", TIMES), "--columns", {"columns": BARE}),
        (log(f"time,{BARE}", [f"1,{t}" for t in TIMES]), "column 1 or 2", {"columns": f"_,{BARE}"}),
        (log(BARE, range(20)), "steps of 1 .*--time-unit", {"time_unit": "ms"}),
        (log(BARE, TIMES, "0,0,0,0,0,1"), "--accel-unit", {"accel_unit": "g"}),
        (log(BARE, TIMES, "0,0,90,0,0,9.8"), "--gyro-unit", {"gyro_unit": "deg/s"}),
        (log(f"{BARE},mx,my,mz", TIMES, f"{VALUES},20,0,45"), "--mag-unit", {"mag_unit": "uT"}),
        (CLEAN.replace("rad/s", "LSB"), "'LSB'.*--gyro-unit", {"gyro_unit": "deg/s"}),
        (log(HEADER, TIMES, '0,0,0,0,0,"9,810"'), "9,810.*--decimal", {"decimal": "comma"}),
    ],
    ids=range(9),
)
def test_a_doubt_names_the_option_that_settles_it(read, content, cause, options):
    with pytest.raises(CommandError, match=cause):
        read(content)
    assert len(read(content, **options)[1][IMU]) == 20


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (HEADER, "no rows"),
        (CLEAN.replace("gz", "other"), "no column for gz"),
        (CLEAN.replace(".", ","), "line 2 .*decimal commas"),
        (log(HEADER, ["1.40364E+18"] * 20), "spreadsheet"),
        (CLEAN + "1" * 70_000, "line 22 is over the limit of 65536"),
        (b"PK\3\4", "workbook"),
    ],
    ids=range(7),
)
def test_an_unusable_file_is_refused(read, content, cause):
    with pytest.raises(CommandError, match=cause):
        read(content)


def test_bad_rows_are_counted_and_named(read):
    lines = CLEAN.splitlines()
    lines[3], lines[20] = lines[3].replace("9.81", "oops"), lines[20][:30]
    reader, found = read("\n".join(lines))
    assert stamps(found[IMU]) == TIMES[:2] + TIMES[3:19]
    (warning,) = reader.warnings
    assert "2 bad rows are skipped: line 4 ('oops' is not a number), line 21" in warning


def test_a_held_fix_is_used_once_and_an_empty_one_never(read):
    fixes = [",,"] * 5 + ["47.1,8.5,400"] * 10 + ["47.2,8.5,400"] * 5
    rows = [f"{t},{VALUES},{fix}" for t, fix in zip(TIMES, fixes, strict=True)]
    _, found = read("\n".join([f"{HEADER},Latitude,Longitude,Altitude (m)", *rows]))
    assert stamps(found[FIX]) == [TIMES[5], TIMES[15]]
    assert [(m.latitude, m.longitude, m.altitude) for m in found[FIX]] == [
        (47.1, 8.5, 400),
        (47.2, 8.5, 400),
    ]


@pytest.mark.parametrize("header", ["lat,lon", "lat,lon,alt"])
def test_a_fix_needs_no_altitude(read, header):
    (fix,) = read(log(f"{HEADER},{header}", TIMES, f"{VALUES},47.1,8.5"))[1][FIX]
    assert (fix.latitude, fix.longitude) == (47.1, 8.5)
    assert math.isnan(fix.altitude)
