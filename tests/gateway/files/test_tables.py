import gzip
from datetime import timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.files import ReadOptions
from stream_core.errors import ConfigError, RecordingError
from stream_core.packet import GRAVITY_MPS2, Packet
from tests.support.exports import START_S, at, iso, table
from tests.support.recordings import PLAIN_HEADER, figures, read, replay, walk


def plain(w, header=PLAIN_HEADER, delimiter=","):
    return table(header and header.replace(",", delimiter), w.time_s, w.acc_mps2, w.gyr_dps, delimiter=delimiter)


def timed(name, cells):
    return lambda w: table(f"{name},ax,ay,az,gx,gy,gz", cells(w.time_s), w.acc_mps2, w.gyr_dps)


def dated(pattern, name="time", hours=0):
    return timed(name, lambda times: [f"{at(each) + timedelta(hours=hours):{pattern}}" for each in times])


def unix(per_second):
    return timed("timestamp", lambda times: [str(int(START_S) * per_second + round(t * per_second)) for t in times])


def scaled(header, acc, gyr):
    return lambda w: table(f"t,{header}", w.time_s, w.acc_mps2 * acc, w.gyr_dps * gyr)


def grouped(w):
    stamps = [f"{each * 1000:,.0f}".replace(",", ".") for each in w.time_s]
    rows = table(None, w.acc_mps2, w.gyr_dps, delimiter=";").replace(".", ",").splitlines()
    return table("Zeit (ms);ax;ay;az;gx;gy;gz", stamps, rows, delimiter=";")


def sensors_take_turns(w):
    acc = table(None, w.time_s, w.acc_mps2, [",,"] * len(w)).splitlines()
    gyr = table(None, w.time_s, [",,"] * len(w), w.gyr_dps).splitlines()
    return "\n".join([PLAIN_HEADER, *(line for pair in zip(acc, gyr, strict=True) for line in pair), ""])


def gravity_apart(w):
    names = [f"{sensor}.{axis}" for sensor in ("gravity", "userAcceleration", "rotationRate") for axis in "xyz"]
    gravity = np.broadcast_to(w.acc_mps2.mean(axis=0), w.acc_mps2.shape)
    columns = gravity / GRAVITY_MPS2, (w.acc_mps2 - gravity) / GRAVITY_MPS2, np.radians(w.gyr_dps)
    return table(",".join(["t", *names]), w.time_s, *columns)


SPELT_OUT = "Time (s),Acc X (m/s²),Acc Y (m/s²),Acc Z (m/s²),Gyro X (°/s),Gyro Y (°/s),Gyro Z (°/s)"
G, RAD = 1 / GRAVITY_MPS2, np.pi / 180
UNDATED = {
    "gzip": lambda w: gzip.compress(plain(w).encode()),
    "gzip appended to": lambda w: b"".join(gzip.compress(each.encode()) for each in plain(w).partition("\n9.0,")),
    **{
        encoding: lambda w, encoding=encoding: plain(w, SPELT_OUT).encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
    **{f"delimiter {each!r}": lambda w, each=each: plain(w, delimiter=each) for each in (";", "\t", " ", "   ", ", ")},
    **{f"decimal comma {each!r}": lambda w, each=each: plain(w, delimiter=each).replace(".", ",") for each in ";\t "},
    "quoted decimal comma": lambda w: "\n".join(
        f'"{line}"'.replace(".", ",") for line in plain(w, delimiter='","').splitlines()
    ),
    "spaces, with units": lambda w: plain(w, "t (s),ax (m/s2),ay (m/s2),az (m/s2),gx [dps],gy [dps],gz [dps]", " "),
    "thousands": grouped,
    **{f"line end {each!r}": lambda w, each=each: plain(w).replace("\n", each) for each in ("\r\n", "\r", "\r\r\n")},
    "no last line end": lambda w: plain(w).rstrip(),
    "title": lambda w: "Walk, Tuesday, by the lake\nRange,2,4,8\n\n" + plain(w),
    "comments and footer": lambda w: "# " + plain(w).replace("\n5.0,", "\n# lap\n5.0,") + "Total\n",
    "row of totals": lambda w: plain(w) + "28788,23535,12,-40,1,2,3\n",
    "empty rows": lambda w: plain(w).replace("\n5.0,", "\n\n,,,,,,\n5.0,") + ",,,,,,\n\n",
    "trailing delimiter": lambda w: plain(w).replace("\n", ",\n"),
    "header again": lambda w: plain(w).replace("\n5.0,", f"\n{PLAIN_HEADER}\n5.0,"),
    "no header": lambda w: plain(w, None),
    "row of units": lambda w: table(
        "t,ax,ay,az,wx,wy,wz\ns,g,g,g,rad/s,rad/s,rad/s", w.time_s, w.acc_mps2 * G, w.gyr_dps * RAD
    ),
    "other order": lambda w: table(
        ",GYR_Z,GYR_Y,GYR_X,label,ACC_Z,ACC_Y,ACC_X,TIME",
        *(np.arange(len(w)), w.gyr_dps[:, ::-1], ['"walk, slow"'] * len(w), w.acc_mps2[:, ::-1], w.time_s),
    ),
    "row names": lambda w: table(PLAIN_HEADER, np.arange(len(w)) + 1, w.time_s, w.acc_mps2, w.gyr_dps),
    **{
        names: lambda w, names=names: plain(w, f"seconds,{names}")
        for names in (
            "accelX,accelY,accelZ,gyroX,gyroY,gyroZ",
            "x,y,z,wx,wy,wz",
            "xacc,yacc,zacc,xgyro,ygyro,zgyro",
            "acc_v,acc_ml,acc_ap,gyr_v,gyr_ml,gyr_ap",
            "Accélération X,Accélération Y,Accélération Z,Gyroscope X,Gyroscope Y,Gyroscope Z",
            ",".join(f"{name}.{axis}" for name in ("linear_acceleration", "angular_velocity") for axis in "xyz"),
        )
    },
    "g and rad/s, inferred": scaled("acc_x,acc_y,acc_z,gyr_x,gyr_y,gyr_z", G, RAD),
    "mg, inferred": scaled("acc_x,acc_y,acc_z,gyr_x,gyr_y,gyr_z", 1000 * G, 1),
    "units as endings": scaled("x_mg,y_mg,z_mg,gyr_x_rad_s,gyr_y_rad_s,gyr_z_rad_s", 1000 * G, RAD),
    "gravity apart": gravity_apart,
    "sensors take turns": sensors_take_turns,
    "milliseconds": timed("time", lambda times: times * 1000),
    "milliseconds named": timed("time_ms", lambda times: times * 1000 + 5),
    "nanoseconds since boot": timed("timestamp", lambda times: np.round(times * 1e9).astype(np.int64) + 4 * 10**13),
    "microseconds that wrap": timed("micros", lambda times: (np.round(times * 1e6).astype(np.int64) - 10**7) % 2**32),
    "time of day over midnight": timed("time", lambda times: [iso(each + 52_190)[11:] for each in times]),
    "minutes and seconds": timed("time", lambda times: [iso(each + 1790)[14:] for each in times]),
}
DATED = {
    "unix s": timed("time", lambda times: times + START_S),
    "unix ms": unix(10**3),
    "unix us": unix(10**6),
    "unix ns": unix(10**9),
    "iso": dated("%Y-%m-%dT%H:%M:%S.%f"),
    "iso, fraction only if any": timed("time", lambda times: [str(at(each)) for each in times]),
    "iso in utc": dated("%Y-%m-%dT%H:%M:%S.%fZ"),
    "iso with offset": dated("%Y-%m-%d %H:%M:%S.%f-05:00", hours=-5),
    "iso, packed": dated("%Y%m%dT%H%M%S.%f"),
    "iso, unnamed": dated("%Y-%m-%d %H:%M:%S.%f", name=""),
    "day first": dated("%d/%m/%Y %H:%M:%S.%f"),
    "month first": dated("%m/%d/%y %I:%M:%S.%f %p"),
    "dots": dated('"%d.%m.%Y %H:%M:%S,%f"'),
    "month by name": dated("%d-%b-%Y %H:%M:%S.%f"),
    "date and time apart": dated("%d/%m/%Y,%H:%M:%S.%f", name="Date,Time"),
    "whole seconds": dated("%Y-%m-%d %H:%M:%S"),
    "spreadsheet days": timed("time", lambda times: [f"{(START_S + t) / 86_400 + 25_569:.10f}" for t in times]),
}
each_way = pytest.mark.parametrize("way", [*UNDATED, *DATED])


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "walk.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "walk.csv"

    return save


def assert_is_the_walk(samples, *, gyroscope=True):
    samples = samples[np.isfinite(samples.acc_mps2).all(axis=1)]
    np.testing.assert_array_equal(samples.time_s, walk().time_s)
    np.testing.assert_allclose(samples.acc_mps2, walk().acc_mps2, atol=1e-5)
    if gyroscope:
        np.testing.assert_allclose(samples.gyr_dps, walk().gyr_dps, atol=1e-4)


@each_way
def test_table_gives_the_same_samples_however_it_is_saved(saved, way):
    recording, samples = read(saved((UNDATED | DATED)[way](walk())))
    assert_is_the_walk(samples)
    assert recording.start_unix_s == (START_S if way in DATED else None)


@each_way
def test_real_walk_gives_the_clean_result_however_it_is_saved(shared, saved, way):
    clean = shared / "data" / "ltmm" / "co001.csv.gz"
    found = replay(saved((UNDATED | DATED)[way](read(clean)[1])))
    assert figures(found["bout"]) == pytest.approx(figures(replay(clean)["bout"]), abs=0.002)


def test_rate_stands_in_for_times(saved):
    for text in (table("x,y,z", walk().acc_mps2), table(None, walk().acc_mps2)):
        with pytest.raises(RecordingError, match=r"no time column. Give the sampling rate with --rate"):
            read(saved(text))
        assert_is_the_walk(read(saved(text), rate_hz=100)[1], gyroscope=False)


def test_rate_times_a_column_that_counts_samples(saved):
    path = saved(timed("time", lambda times: np.arange(len(times)))(walk()))
    with pytest.raises(RecordingError, match=r"1 Hz.*--rate"):
        read(path)
    assert_is_the_walk(read(path, rate_hz=100)[1])


def test_times_rounded_by_a_spreadsheet_need_the_rate(saved):
    path = saved(timed("time", lambda times: ["1.74194E+12"] * len(times))(walk()))
    with pytest.raises(RecordingError, match=r"too coarse.*--rate"):
        read(path)
    assert_is_the_walk(read(path, rate_hz=100)[1])


@pytest.mark.parametrize("columns", ["when,A,b,c", "1,2,3,4"])
def test_columns_flag_names_what_the_header_does_not(saved, columns):
    path = saved(plain(walk(), "when,a,b,c,d,e,f"))
    with pytest.raises(RecordingError, match=r"'when', 'a'.*--columns"):
        read(path)
    assert_is_the_walk(read(path, columns=columns)[1], gyroscope=False)
    with pytest.raises(RecordingError, match="no column 'q'"):
        read(path, columns="when,a,b,q")


def test_day_or_month_first_is_refused_until_the_flag_settles_it(saved):
    path = saved(dated("03/04/%Y %H:%M:%S.%f")(walk()))
    with pytest.raises(RecordingError, match=r"03/04/2025.*--date-order dmy or --date-order mdy"):
        read(path)
    days = [(read(path, date_order=order)[0].start_unix_s - START_S) / 86_400 for order in ("dmy", "mdy")]
    assert days == [20, -10]


def test_midnight_settles_day_or_month_first(saved):
    def cells(times):
        return [f"{at(each + 52_190) - timedelta(days=10):%m/%d/%Y %H:%M:%S.%f}" for each in times]

    assert_is_the_walk(read(saved(timed("time", cells)(walk())))[1])


def test_total_under_a_column_of_spreadsheet_days_is_dropped(saved):
    recording, samples = read(saved(DATED["spreadsheet days"](walk()) + "109700000.5,1,2,3,4,5,6\n"))
    assert_is_the_walk(samples)
    assert "Rows dropped for want of a readable time: 1." in recording.notes


def test_workbook_with_date_and_time_apart_keeps_its_date(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Time", "ax", "ay", "az"])
    for time_s, acc in zip(walk().time_s[:300], walk().acc_mps2.tolist(), strict=False):
        book.active.append([at(time_s).date(), at(time_s).time(), *acc])
    book.save(tmp_path / "walk.xlsx")
    assert read(tmp_path / "walk.xlsx")[0].start_unix_s == START_S


def test_duration_goes_on_when_the_clock_restarts(saved):
    recording, _ = read(saved(plain(Packet.join([walk().shifted(500), walk()]))))
    assert recording.duration_s == pytest.approx(2 * walk().time_s[-1])


@pytest.mark.parametrize(("unit", "is_gyroscope"), [("deg", False), ("rad", False), ("rad/s", True)])
def test_angles_are_not_taken_for_a_gyroscope(saved, unit, is_gyroscope):
    header = "t,ax,ay,az," + ",".join(f"Rotation {axis} ({unit})" for axis in "xyz")
    assert (read(saved(plain(walk(), header)))[1].gyr_dps is not None) == is_gyroscope


def test_what_was_assumed_is_said(saved):
    recording, _ = read(saved(table("t,x,y,z", walk().time_s * 1000, walk().acc_mps2 * G) + "1,two,3,4\n"))
    assert [note.partition(",")[0] for note in recording.notes] == [
        "Times are taken to be in milliseconds",
        "Acceleration is taken to be in g",
        "Rows dropped as unreadable",
    ]


def test_gyro_unit_flag_is_checked_against_the_signal(saved):
    with pytest.raises(RecordingError, match=r"not in rad/s.*Correct --gyro-unit"):
        read(saved(plain(walk())), gyro_unit="rad/s")
    in_radians = saved(scaled("ax,ay,az,gx,gy,gz", 1, RAD)(walk()))
    for unit, doubted in (("rad/s", False), ("deg/s", True)):
        assert any("Check --gyro-unit" in note for note in read(in_radians, gyro_unit=unit)[0].notes) == doubted


def test_ride_before_the_walk_does_not_make_the_gyroscope_radians(saved):
    random, count = np.random.default_rng(0), 140_000
    ride = Packet(np.arange(-count, 0) / 100, random.normal([0, 0, 9.8], 0.6, (count, 3)), np.full((count, 3), 0.3))
    _, samples = read(saved(plain(Packet.join([ride, walk()]))))
    np.testing.assert_array_equal(samples.gyr_dps[-len(walk()) :], walk().gyr_dps)


REFUSED = {
    "is empty": lambda w: "",
    "holds no samples": lambda w: PLAIN_HEADER,
    "only empty and all-zero": lambda w: table("t,x,y,z", w.time_s, w.acc_mps2 * 0),
    "unknown unit.*--unit": scaled("x,y,z,gx,gy,gz", 4096 * G, 1),
    "raw, uncalibrated counts": scaled("ax (LSB),ay (LSB),az (LSB),gx,gy,gz", 1024 * G, 1),
    "not in the unit stated.*--unit": scaled("ax (g),ay (g),az (g),gx,gy,gz", 1, 1),
    "--gyro-unit": lambda w: plain(Packet(w.time_s, w.acc_mps2, w.gyr_dps / 5), "t,ax,ay,az,gx,gy,gz"),
    "rate of 5 Hz, too low": lambda w: plain(w[::20]),
    "newest first": lambda w: plain(w[::-1]),
    "more than one sensor's columns.*--columns": lambda w: plain(
        w, "t,l_acc_x1,l_acc_y1,l_acc_z1,acc_x,acc_y,acc_z"
    ).replace("l_", "hip_"),
    "no values in its column 'z'": lambda w: table("t,x,y,z", w.time_s, w.acc_mps2[:, :2], [""] * len(w)),
    "both the delimiter and the decimal mark": lambda w: plain(w).replace(".", ","),
    "don't match its header": lambda w: plain(w) + "not,a,row,of,any,such,numbers\n" * 3000,
    "several sensors": lambda w: table("t,x,y,z,device", w.time_s, w.acc_mps2, ["a", "b"] * (len(w) // 2)),
    "times such as 'at 0.0'": timed("time", lambda times: [f"at {each}" for each in times]),
    "old Excel": lambda w: b"\xd0\xcf\x11\xe0" + bytes(range(256)),
    "format that Surefoot reads": lambda w: bytes(range(256)) * 9,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusal_names_the_file_and_the_cause(saved, cause):
    with pytest.raises(RecordingError, match=rf"walk.csv .*{cause}"):
        read(saved(REFUSED[cause](walk())))


def test_missing_file_is_refused(tmp_path):
    with pytest.raises(RecordingError, match=r"gone.csv was not found"):
        read(tmp_path / "gone.csv")


@pytest.mark.parametrize(
    "option",
    [
        {"unit": "ft/s2"},
        {"rate_hz": 0},
        {"rate_hz": np.nan},
        {"columns": "a,b"},
        {"timezone": "../x"},
        {"date_order": "d"},
    ],
)
def test_wrong_flag_is_refused_by_name(option):
    with pytest.raises(ConfigError, match=f"--{next(iter(option))[:4]}"):
        ReadOptions(**option)


@settings(max_examples=150)
@given(
    st.sampled_from([plain, *DATED.values()]), st.lists(st.tuples(st.integers(0, 300), st.text(max_size=4)), max_size=4)
)
def test_any_typo_near_the_header_is_read_or_refused(tmp_path_factory, way, typos):
    text = way(walk()[400:520])
    for where, typo in typos:
        text = text[:where] + typo + text[where + 1 :]
    path = tmp_path_factory.getbasetemp() / "typo.csv"
    path.write_text(text, encoding="utf-8")
    try:
        _, samples = read(path)
    except RecordingError:
        return
    assert np.nanmedian(np.linalg.norm(samples.acc_mps2, axis=1)) == pytest.approx(9.8, abs=1)
