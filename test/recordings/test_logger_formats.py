"""Logs as phones and IMU makers write them give SI readings at the right times."""

import math
import zipfile
from contextlib import closing

import numpy as np
import pytest

from tsf_ros.errors import CommandError
from tsf_ros.pipeline.messages import xyz
from tsf_ros.recordings.sources import open_recording

G, EPOCH_NS = 9.80665, 1_741_338_360 * 10**9  # 2025-03-07 09:06:00 UTC
T = np.arange(300) / 100
FIELD_UT = np.array([20.0, 5.0, -45.0])


def gyro(t):
    return np.array([0.1, -0.2, 0.3]) + t * np.array([0.01, 0.02, -0.03])


def gravity(t):
    return np.array([1.0, -2.0, 9.5]) + t * np.array([0.1, 0.05, 0.0])


def motion(t):
    return np.array([0.3, 0.2, -0.1]) + t * np.array([0.2, -0.4, 0.1])


def force(t):
    """Linear in time, so that interpolation is exact."""
    return gravity(t) + motion(t)


def table(header, rows, separator=","):
    lines = [separator.join(map(str, row)) for row in rows]
    return "\n".join([header.replace("|", separator), *lines, ""])


@pytest.fixture
def read(tmp_path):
    """Gives the stamps in ns and the messages of each topic, and the warnings."""

    def run(files, zipped=None, only="", **options):
        files = {"log.txt": files} if not isinstance(files, dict) else files
        path = tmp_path / ("log" if zipped is None else "log.zip")
        if zipped is None:
            for name, text in files.items():
                (path / name).parent.mkdir(parents=True, exist_ok=True)
                (path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        else:
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, text in files.items():
                    archive.writestr(zipped + name, text)
        with closing(open_recording(path / only, **options)) as reader:
            found = {topic: [] for topic in reader.types}
            for topic, time_ns, raw in reader.records(found):
                found[topic].append((time_ns, reader.decode(topic, raw)))
            assert reader.count(found) == sum(map(len, found.values()))
        return found, reader.warnings

    return run


def assert_imu(found, times=T, start_ns=None):
    stamps, messages = zip(*found["/imu/data_raw"], strict=True)
    start_ns = stamps[0] - round(times[0] * 1e9) if start_ns is None else start_ns
    np.testing.assert_allclose([ns - start_ns for ns in stamps], times * 1e9, atol=1)
    readings = [xyz(m.angular_velocity) + xyz(m.linear_acceleration) for m in messages]
    np.testing.assert_allclose(readings, [[*gyro(t), *force(t)] for t in times], atol=1e-6)


def assert_field(found):
    fields = [xyz(message.magnetic_field) for _, message in found["/imu/mag"]]
    np.testing.assert_allclose(fields, [FIELD_UT * 1e-6] * max(len(fields), 10))


def sensor_logger(platform="android", standardised="false", without=()):
    def file(values, times):
        rows = [[EPOCH_NS + round(t * 1e9), t, *values(t)[::-1]] for t in times]
        return table("time|seconds_elapsed|z|y|x", rows)

    is_raw_ios = (platform, standardised) == ("ios", "false")
    sign, times = -1 if is_raw_ios else 1, np.arange(-0.003, 3.02, 1 / 62)
    fixes = [[EPOCH_NS + s * 10**9, s, 5, 400, 352, 8.5, 47 + s / 1e5] for s in (-900, 1, 2)]
    files = {
        "Gyroscope.csv": file(gyro, T),
        "GyroscopeUncalibrated.csv": file(lambda t: gyro(t) + 0.01, T),
        "Accelerometer.csv": file(lambda t: sign * motion(t), times),
        "Gravity.csv": file(lambda t: sign * gravity(t), times - 0.001),
        "AccelerometerUncalibrated.csv": file(
            lambda t: force(t) / (-G if is_raw_ios else 1), times
        ),
        "Magnetometer.csv": file(lambda _: FIELD_UT, T[::5] + 0.004),
        "MagnetometerUncalibrated.csv": file(lambda _: FIELD_UT + 300, T[::5]),
        "WatchMagnetometer.csv": file(lambda _: -FIELD_UT, T[::5]),
        "Location.csv": table(
            "time|seconds_elapsed|horizontalAccuracy|altitude|altitudeAboveMeanSeaLevel"
            "|longitude|latitude",
            fixes,
        ),
        "Orientation.csv": table("time|seconds_elapsed|qz|qy|qx|qw", [[EPOCH_NS, 0, 0, 0, 0, 1]]),
        "Annotation.csv": "",
        "Metadata.csv": f"version,platform,standardisation\n3,{platform},{standardised}",
    }
    if platform == "android":
        files["TotalAcceleration.csv"] = file(force, times)
    return {name: text for name, text in files.items() if name[:-4] not in without}


@pytest.mark.parametrize("without", [(), ("TotalAcceleration", "AccelerometerUncalibrated")])
@pytest.mark.parametrize("phone", [("android", "false"), ("ios", "false"), ("ios", "true")])
def test_sensor_logger(read, phone, without):
    found, warnings = read(sensor_logger(*phone, without))
    assert_imu(found, start_ns=EPOCH_NS)
    assert_field(found)
    places = [(m.latitude, m.longitude, m.altitude) for _, m in found["/gps/fix"]]
    assert places == [(47.00001, 8.5, 400), (47.00002, 8.5, 400)]
    assert not warnings


def phyphox(named=True, separator=","):
    def file(name, unit, values, times):
        axes = [f"{name} {axis}" if named else axis.upper() for axis in "xyz"]
        header = "|".join(['"Time (s)"', *(f'"{axis} ({unit})"' for axis in axes)])
        text = table(header, [[f"{v:.9E}" for v in (t, *values(t))] for t in times], separator)
        return text.replace(".", ",") if separator == ";" else text

    times = np.arange(0, 3.01, 1 / 400)
    return {
        "Gyroscope.csv": file("Gyroscope", "rad/s", gyro, T),
        "Accelerometer.csv": file("Acceleration", "m/s^2", force, times),
        "Linear Acceleration.csv": file("Linear Acceleration", "m/s^2", motion, T),
        "Gravity.csv": file("Acceleration", "m/s^2", gravity, T),
        "Magnetometer.csv": file("Magnetic field", "µT", lambda _: FIELD_UT, T[::2]),
        "Barometer.csv": '"Time (s)","X (hPa)"\n0.0,990\n',
        "meta/time.csv": '"event","experiment time"\n"START",0.0\n',
    }


@pytest.mark.parametrize(
    ("named", "separator", "zipped"), [(True, ",", ""), (False, ";", "Run 3/"), (False, "\t", None)]
)
def test_phyphox(read, named, separator, zipped):
    found, warnings = read(phyphox(named, separator), zipped)
    assert_imu(found, start_ns=0)
    assert_field(found)
    assert not warnings


def test_a_bare_axis_is_known_by_its_unit(read):
    files = phyphox(named=False)
    names = {
        "Gyroscope.csv": "a.csv",
        "Accelerometer.csv": "b.csv",
        "Linear Acceleration.csv": "c.csv",
    }
    assert_imu(read({new: files[old] for old, new in names.items()})[0])


def test_a_damaged_stamp_costs_only_its_row(read):
    files = phyphox()
    files["Accelerometer.csv"] = files["Accelerometer.csv"].replace("\n1.000000000E+00", "\n1E+05")
    found, warnings = read(files)
    assert_imu(found)
    assert warnings == ["Accelerometer.csv: 1 bad row is skipped: line 402 (the time leaps ahead)"]


def test_no_acceleration_is_made_up_across_a_long_gap(read):
    files = phyphox()
    lines = files["Accelerometer.csv"].splitlines(keepends=True)
    files["Accelerometer.csv"] = "".join(lines[:402] + lines[801:])  # nothing between 1 and 2 s
    imu = read(files)[0]["/imu/data_raw"]
    absent = [ns / 1e9 for ns, m in imu if m.linear_acceleration_covariance[0] == -1]
    assert absent == pytest.approx(T[101:200])


def test_faults_of_a_folder_are_named(read):
    files = sensor_logger("ios", without=("Gravity", "AccelerometerUncalibrated", "Metadata"))
    signs, no_gravity = read(files, "")[1]
    assert "Metadata.csv" in signs
    assert "record Gravity too" in no_gravity
    assert "name its folder" in read(files, only="Gyroscope.csv")[1][0]
    other = phyphox()
    for extra, cause in [
        ({"Accelerometer.csv": other["Accelerometer.csv"]}, "from 0.0 to 3.0 s; .*share a clock"),
        ({"Gyroscope (2).csv": other["Gyroscope.csv"]}, r"Gyroscope \(2\).csv or Gyroscope.csv"),
        ({"Gravity.csv": "0,1,2,3\n" * 9}, "Gravity.csv: it needs a header"),
    ]:
        with pytest.raises(CommandError, match=cause):
            read(files | extra, "")


def test_a_file_that_is_left_out_is_named(read):
    files = sensor_logger()
    files["Gyroscope.csv"] = files["Gyroscope.csv"].replace(",x", ",w")
    (warning,) = read(files, "")[1]
    assert warning.startswith("Gyroscope.csv is left out: there is no column for gx; mend")
    (warning,) = read(phyphox() | {"Gyroscope.csv": ""}, "")[1]
    assert warning.startswith("Gyroscope.csv is empty")


def test_a_cut_zip_is_named(read, tmp_path):
    read(phyphox(), "")
    path = tmp_path / "log.zip"
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(CommandError, match=r"cannot unpack .*log\.zip"):
        open_recording(path)


@pytest.mark.parametrize(
    ("first", "second", "values"),
    [
        ("linear_acc", "acc", lambda t: [*motion(t), *force(t)]),
        ("acc", "TotalAcceleration", lambda t: [*motion(t), *force(t)]),
        ("a", "linear_acceleration", lambda t: [*motion(t), *force(t)]),
        ("accel", "acc", lambda t: [*force(t), *motion(t)]),
        ("acc", "gravity", lambda t: [*force(t), *gravity(t)]),
        ("userAcceleration", "gravity", lambda t: [*motion(t), *gravity(t)]),
    ],
)
def test_the_columns_with_gravity_are_taken(read, first, second, values):
    header = "|".join(f"{name}_{axis}" for name in ("gyro", first, second) for axis in "xyz")
    assert_imu(read(table(f"t|{header}", [[t, *gyro(t), *values(t)] for t in T]))[0])


@pytest.mark.parametrize("name", ["imu_with_gravity.csv", "mag_test.csv"])
def test_a_name_does_not_override_the_header(read, name):
    text = table("t|gx|gy|gz|ax|ay|az|x|y|z", [[t, *gyro(t), *force(t), 1, 2, 3] for t in T])
    found, _ = read({name: text})
    assert_imu(found)
    assert list(found) == ["/imu/data_raw"]


def xsens(title, counts, ticks=None, times=T, gyro_unit=1.0):
    names = [f"{name}_{axis}" for name in ("Acc", "FreeAcc", "Gyr", "Mag") for axis in "XYZ"]
    rows = [
        [count, tick, *force(t), *motion(t), *gyro(t) / gyro_unit, *FIELD_UT / 50]
        for t, count, tick in zip(times, counts, ticks or [""] * len(times), strict=True)
    ]
    return table("|".join([f"{title}\nPacketCounter|SampleTimeFine", *names]), rows, "\t")


@pytest.mark.parametrize("period", [256, 1000, 65536, 2**32])
@pytest.mark.parametrize(
    ("title", "options"),
    [
        ("// Start Time: Unknown\n// Update Rate: 100.0Hz", {}),
        ("// Sample rate: 0,1 kHz", {}),
        ("// General information:", {"rate": 100}),
        ("// Update Rate: 40.0Hz", {"rate": 100}),
    ],
)
def test_a_wrapping_counter_keeps_the_time_of_lost_samples(read, period, title, options):
    kept = [k for k in range(300) if not 18 <= k < 23]  # lost just as it wraps
    counts = [f"{(k - 20) % period:05}" for k in kept]
    found, warnings = read(xsens(title, counts, times=T[kept]), **options)
    assert_imu(found, T[kept])
    assert_field(found)
    assert not warnings


def test_a_late_row_is_not_a_wrap(read):
    order = [0, 2, 1, 3, 5, 4, *range(6, 300)]
    counts = [(k - 5) % 65536 for k in order]
    assert_imu(read(xsens("// Update Rate: 100Hz", counts, times=T[order]))[0], T[order])


@pytest.mark.parametrize("title", ["//", "// Sample rate: 1,000 Hz", "// Sample rate: 10 ms"])
def test_a_counter_without_a_sure_rate_asks_for_it(read, title):
    with pytest.raises(CommandError, match=r"counter but no time; .*--rate"):
        read(xsens(title, range(300)))


@pytest.mark.parametrize(
    ("step", "period", "gyro_unit"),
    [(100, 2**32, 1.0), (100, 864_000_000, 1.0), (10_000, 2**32, math.pi / 180)],
    ids=["MTi", "MTi at midnight", "DOT"],
)
def test_xsens_ticks(read, step, period, gyro_unit):
    ticks = [(k - 50) * step % period for k in range(300)]
    found, warnings = read(xsens("//", range(300), ticks, gyro_unit=gyro_unit))
    assert_imu(found)
    assert not warnings


def test_rows_without_a_time_are_counted_at_the_rate(read):
    rows = [[*gyro(t), *force(t)] for t in T]
    rows[7][0] = "oops"
    text = table("gx|gy|gz|ax|ay|az", rows)
    with pytest.raises(CommandError, match="--rate"):
        read(text)
    assert_imu(read(text, rate=100)[0], np.delete(T, 7), start_ns=0)


def witmotion(header, starts, times=T):
    rows = [
        [*start, *force(t) / G, *np.degrees(gyro(t)), *FIELD_UT, 21.5]
        for start, t in zip(starts, times, strict=True)
    ]
    return table(header, rows, "\t")


def axes(*names):
    return "|".join(name.format(axis) for name in names for axis in "XYZ")


APP = "time|DeviceName|" + axes("Acc{}(g)", "As{}(°/s)", "H{}(uT)") + "|T(°C)"
PC = "Time|Device name|Chip Time()|" + axes(
    "Acceleration {}(g)", "Angular velocity {}(°/s)", "Magnetic field {}(µt)"
)
SPELLINGS = {
    "milliseconds unpadded": lambda ms: f"2025-3-7 9:6:{ms // 1000}.{ms % 1000}",
    "only they unpadded": lambda ms: f"2025-03-07 09:06:{ms // 1000:02}.{ms % 1000}",
    "after a colon": lambda ms: f"2025-3-7 9:6:{ms // 1000}:{ms % 1000}",
    "padded": lambda ms: f"2025/03/07 09:06:{ms / 1000:06.3f}",
    "day first": lambda ms: f"07.03.2025 09:06:{ms / 1000:06.3f}",
    "a true fraction": lambda ms: f"2025-3-7 9:6:{ms / 1000}",
    "zone": lambda ms: f"2025-03-07T07:36:{ms / 1000:09.6f}-0130",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("first_ms", "step_ms"), [(2, 10), (0, 10), (0, 100), (120, 250)])
def test_dates(read, spelling, first_ms, step_ms):
    ms = range(first_ms, 3000, step_ms)
    times = np.array(ms) / 1000
    found, warnings = read(witmotion(APP, [[SPELLINGS[spelling](n), "WT901"] for n in ms], times))
    assert_imu(found, times, EPOCH_NS)
    assert not warnings


@pytest.mark.parametrize("encoding", ["utf-8", "gbk", "cp1252", "ascii"])
@pytest.mark.parametrize("chip", ["null", "2000-0-0 0:0:0:0", "set"])
def test_witmotion_on_a_pc(read, chip, encoding):
    """The chip's clock if it is set, else the PC's time of day, here across midnight."""
    starts = []
    for ms in range(0, 3000, 10):
        arrival = ms // 40 * 40 if chip == "set" else ms
        day = (
            f" 23:59:{59 + arrival / 1000:.3f}"
            if arrival < 1000
            else f" 00:00:{arrival / 1000 - 1:06.3f}"
        )
        starts.append([day, "COM3", SPELLINGS["after a colon"](ms) if chip == "set" else chip])
    text = witmotion(f"{PC}|Temperature(°C)", starts)
    found, warnings = read(
        text.replace("µ", "μ" if encoding == "gbk" else "µ").encode(encoding, "replace")
    )
    assert_imu(found)
    assert_field(found)
    assert not warnings


def test_two_devices_in_one_file_are_named(read):
    starts = [[SPELLINGS["padded"](10 * k), ("left", "right")[k % 2]] for k in range(300)]
    with pytest.raises(CommandError, match=r"several devices \(left, right\)"):
        read(witmotion(APP, starts))


def test_replay_takes_a_folder_twice_and_a_rate(read, replay, tmp_path):
    read(sensor_logger(without=("Location",)))
    for _ in range(2):  # The first output then lies among the inputs.
        status, summary, _ = replay(tmp_path / "log", "--force", output=tmp_path / "log/out.csv")
        assert status == 0
        assert "/imu/mag" in summary
    (tmp_path / "mti.txt").write_text(xsens("//", range(300)))
    assert replay(tmp_path / "mti.txt", "--rate", "100")[0] == 0
