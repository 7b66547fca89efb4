"""A tidy series, written again as networks write it, gives the same table or a refusal that names the cause."""

import csv
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qgis.core import QgsProcessingException, QgsVectorLayer

from isopleth.algorithms.inputs.monitoring.layout import SeriesSettings
from isopleth.algorithms.inputs.records import PointSettings
from isopleth.algorithms.inputs.series import read_series
from isopleth.algorithms.inputs.sources import LayerFeatures, TextTable
from isopleth.core.data.aggregation import Aggregation
from isopleth.core.support.findings import Log

from support.gis import MEMORY, MODEL, column, point_layer, rain, read_raster, run

XY = rain(12)[0]
MONTHS = ["ene", "feb", "mar", "abr", "may", "jun", "jul", "ago", "sep", "oct", "nov", "dic"]


def serial(time):
    return (time - datetime(1899, 12, 30)) / timedelta(days=1)


DAYS = {
    "iso": lambda t: {"date": f"{t:%Y-%m-%d}"},
    "spanish": lambda t: {"Fecha": f"{t:%d/%m/%Y}"},
    "american": lambda t: {"Sample Date": f"{t.month}/{t.day}/{t:%y}"},
    "serial": lambda t: {"fecha": int(serial(t))},
    "compact": lambda t: {"YYYYMMDD": f"{t:%Y%m%d}"},
    "midnight": lambda t: {"date": f"{t:%Y-%m-%d}T00:00:00"},
    "parts": lambda t: {"year": t.year, "month": t.month, "day": t.day},
    "partes": lambda t: {"Día": t.day, "Mes": MONTHS[t.month - 1], "Año": t.year},
    "short": lambda t: {"YY": f"{t:%y}", "MM": f"{t:%m}", "DD": f"{t:%d}"},
    "yearday": lambda t: {"Year": t.year, "DOY": f"{t:%j}"},
    "extremes": lambda t: {"Date Local": f"{t:%Y-%m-%d}", "1st Max Hour": t.day % 7},
    "unnamed": lambda t: {"valid": f"{t:%Y-%m-%d}"},
    "second": lambda t: {"install_date": "1990-01-01", "last_updated": "2025-01-01", "date": f"{t:%Y-%m-%d}"},
}
CLOCKS = {
    "clock": lambda t: {"time": f"{t:%H:%M}"},
    "hour": lambda t: {"HORA": t.hour},
    "hundreds": lambda t: {"hour": 100 * t.hour},
    "share": lambda t: {"Time": t.hour / 24},
    "halves": lambda t: {"hora": f"{t:%I}:00 {'ap'[t.hour > 11]}. m."},
    "minutes": lambda t: {"hour": t.hour, "minute": 0},
    "zoned": lambda t: {"time": f"{t:%H:%M}", "tz_cd": "EST"},
}
INSTANTS = {
    "stamp": lambda t: {"timestamp": f"{t:%Y-%m-%dT%H:%M}+09:00"},
    "interval": lambda t: {
        "ResultTime": str(t + timedelta(hours=3)),
        "Start": str(t),
        "End": str(t + timedelta(hours=1)),
    },
    "local": lambda t: {"datetimeUtc": f"{t + timedelta(hours=8):%Y-%m-%dT%H:%M}Z", "datetimeLocal": f"{t}-08:00"},
    "digits": lambda t: {"date": f"{t:%Y%m%d%H}"},
    "fraction": lambda t: {"date": serial(t)},
    "named": lambda t: {"datetime": f"{t:%d %b %Y %I:%M %p} CET"},
}
SPELLINGS = (
    str,
    str.lower,
    lambda name: name.replace("S0", "S"),
    lambda name: f" {name[0]} {name[1:]}",
    "{} (mm)".format,
)


def write(path, rows, delimiter=",", above=""):
    with open(path, "w", encoding="utf-8", newline="") as file:
        file.write(above)
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)), delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)
    return path


def tidy(times, seed=0):
    values = (rain(12)[1][:, None] + np.random.default_rng(seed).normal(0, 9, (12, len(times)))).round(1)
    values[np.random.default_rng(seed).uniform(size=values.shape) < 0.1] = np.nan
    values[0] = 200 + np.arange(len(times))
    return values


def cell(value):
    return "" if np.isnan(value) else value


def read(readings, stations=None, as_layer=False, field=None, variable=None, **more):
    source = LayerFeatures(QgsVectorLayer(str(readings))) if as_layer else TextTable(str(readings))
    wanted = SeriesSettings(PointSettings(field, variable=variable, id_field=""), Aggregation(), **more)
    return read_series(source, wanted, stations and TextTable(str(stations)), Log())


def assert_same(layer, times, values):
    assert layer.dates.times == times
    np.testing.assert_allclose(layer.series.values, values[np.lexsort(XY.T[::-1])], rtol=1e-12)
    assert {layer.points.row_name(row) for row in range(12)} == {f"'S{number:02}'" for number in range(1, 13)}


@settings(max_examples=150)
@given(
    day=st.sampled_from(sorted(DAYS)),
    clock=st.sampled_from([None, *CLOCKS, *INSTANTS]),
    layout=st.sampled_from(["long", "joined", "by station", "analytes", "units", "monitors"]),
    delimiter=st.sampled_from(",;\t"),
    spell=st.sampled_from(SPELLINGS),
    above=st.sampled_from(["", "Made-up network\n\n", "# made up\n"]),
    seed=st.integers(0, 1000),
)
def test_any_form_gives_the_tidy_table(tmp_path, day, clock, layout, delimiter, spell, above, seed):
    hours = (0, 6, 18) if clock else (0,)
    times = [datetime(2023, 12, 30, hour) + timedelta(days) for days in (0, 1, 2, 3, 35) for hour in hours]
    values, rng = tidy(times, seed), np.random.default_rng(seed)

    def when(time):
        return (
            INSTANTS[clock](time)
            if clock in INSTANTS
            else {**DAYS[day](time), **(CLOCKS[clock](time) if clock else {})}
        )

    places = [{"code": f"S{n + 1:02}", "x": x, "y": y} for n, (x, y) in enumerate(XY)]
    rows, stations, more = [], None, {"field": "value"}
    for place, own in zip(places, values):
        for time, value in zip(times, own):
            row = {**({"Estación": spell(place["code"])} if layout == "joined" else place), **when(time)}
            if layout == "analytes":
                rows += [{**row, "Parameter": "NO3", "value": cell(value)}, {**row, "Parameter": "As", "value": "<1"}]
                more["variable"] = "no3"
            elif layout == "units":
                small = rng.uniform() < 0.2
                rows.append(
                    {**row, "value": cell(value * 1000 if small else value), "unit": "µg/l" if small else "mg/L"}
                )
            elif layout == "monitors":
                rows += [{**row, "POC": poc, "value": cell(value + shift)} for poc, shift in ((1, -0.5), (2, 0.5))]
            else:
                rows.append({**row, "value": cell(value)})
    if layout == "by station":
        rows = [
            {**when(t), **{spell(p["code"]): cell(v) for p, v in zip(places, own)}} for t, own in zip(times, values.T)
        ]
        more = {}
    if layout in ("joined", "by station"):
        stations = write(tmp_path / "stations.csv", places[::-1])
    rng.shuffle(rows)
    assert_same(read(write(tmp_path / "readings.csv", rows, delimiter, above), stations, **more), times, values)


MONTHLY = [datetime(year, month, 1) for year in (2020, 2021) for month in range(1, 13)]
WATER = [datetime(2019, month, 1) for month in (10, 11, 12)] + MONTHLY[:-3]
DAILY = [datetime(2023, 1, 1) + timedelta(days) for days in range(59)]
HOURLY = [datetime(2023, 1, 1, 1) + timedelta(hours=hours) for hours in range(48)]
WIDE = {
    "months by years": (MONTHLY, lambda t: ({"AÑO": t.year}, MONTHS[t.month - 1].upper())),
    "numbered months": (MONTHLY, lambda t: ({"year": t.year}, f"P{t.month}")),
    "years by months": (MONTHLY, lambda t: ({"month": f"{t:%B}"}, str(t.year))),
    "water years": (WATER, lambda t: ({"water_year": t.year + (t.month > 9)}, f"{t:%b}")),
    "años hidrológicos": (WATER, lambda t: ({"Año": "2019-20" if t < WATER[12] else "2020/21"}, MONTHS[t.month - 1])),
    "dates": (MONTHLY, lambda t: ({"start_year": 1990}, f"{t:%Y-%m}")),
    "days by months": (DAILY, lambda t: ({"ANO": t.year, "MES": t.month}, f"D{t.day:02}")),
    "days of a month": (DAILY, lambda t: ({"date": f"{t:%Y-%m}"}, str(t.day))),
    "hours by days": (HOURLY, lambda t: ({"fecha": f"{t - timedelta(hours=1):%Y-%m-%d}"}, f"H{t.hour or 24:02}")),
}


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize("form", WIDE)
def test_a_part_of_the_date_in_the_headers(form, joined, tmp_path):
    times, split = WIDE[form]
    values, rows, headers = tidy(times), {}, {}
    places = [{"station": f"S{n + 1:02}", "x": x, "y": y} for n, (x, y) in enumerate(XY)]
    for place, own in zip(places, values):
        for time, value in zip(times, own):
            start, header = split(time)
            first = {**({"station": place["station"]} if joined else place), **start}
            rows.setdefault(tuple(first.values()), first)[header] = headers[header] = cell(value)
    stations = write(tmp_path / "stations.csv", places) if joined else None
    path = write(tmp_path / "wide.csv", list(rows.values()))
    for as_layer in (False, True):
        assert_same(read(path, stations, as_layer, fields=tuple(headers)), times, values)
    if form in ("months by years", "years by months", "dates"):
        assert_same(read(path, stations), times, values)


def test_the_maps_of_a_joined_table_are_the_tidy_ones(tmp_path):
    times, names = DAILY[:4], [f"{number:03}" for number in range(1, 13)]
    values = tidy(times)
    wide = point_layer(XY, **{f"{t:%Y-%m-%d}": own for t, own in zip(times, values.T)})
    rows = [
        {"when": f"{t:%d.%m.%Y}", **dict(zip(range(1, 14), map(cell, [*own, 5.0])))} for t, own in zip(times, values.T)
    ]
    common = {"VARIOGRAM": MODEL, "PIXEL_SIZE": 100, "OUTPUT": MEMORY}
    joined = run(
        "serieskriging",
        INPUT=write(tmp_path / "export.out", rows, ";", "Rain in mm\n"),
        STATIONS=point_layer([*XY, XY[0] + 9], gauge=[*names, "idle"]),
        ID_FIELD="town",
        OUTPUT_FILLED=MEMORY,
        OUTPUT_VALIDATION=MEMORY,
        **common,
    )
    plain = run("serieskriging", INPUT=wide, FIELDS=wide.fields().names(), **common)
    np.testing.assert_array_equal(read_raster(joined["OUTPUT"]).bands, read_raster(plain["OUTPUT"]).bands)
    assert "has their name: '13'" in joined.warnings
    assert "have no field 'town'" in joined.warnings
    assert "without readings: 'idle'" in joined.log
    assert (
        set(column(joined["OUTPUT_FILLED"], "sample")) == set(column(joined["OUTPUT_VALIDATION"], "sample")) == {*names}
    )


@pytest.mark.parametrize(
    ("names", "more", "message"),
    [
        ("abcdefghijkl", {}, "No name in the readings matches a station"),
        (["S1", "S1", *"cdefghijkl"], {}, "several places for 'S1'"),
        ("abcdefghijkl", {"STATION_FIELD": "nope"}, "Neither table has"),
    ],
)
def test_a_join_that_cannot_be_made(names, more, message, tmp_path):
    rows = [{"site": f"S{n}", "date": f"2024-01-0{day}", "v": n + day} for n in range(12) for day in (1, 2)]
    with pytest.raises(QgsProcessingException, match=message):
        run(
            "serieskriging",
            INPUT=write(tmp_path / "r.csv", rows),
            FIELD="v",
            STATIONS=point_layer(XY, code=names),
            **more,
        )


def test_a_row_of_totals_is_no_date(tmp_path):
    times = [datetime(2024, month, day) for month in (1, 7) for day in (1, 20)]
    rows = [
        {"station": f"S{n + 1:02}", "x": x, "y": y, **DAYS["parts"](time), "value": cell(value)}
        for n, ((x, y), own) in enumerate(zip(XY, tidy(times)))
        for time, value in zip(times, own)
    ]
    total = {name: "Total" if name == "station" else sum(row[name] or 0 for row in rows) for name in rows[0]}
    assert_same(read(write(tmp_path / "t.csv", [*rows, total]), field="value"), times, tidy(times))


def test_stations_in_two_zones_and_a_padded_february(tmp_path):
    rows = [
        {"x": x, "y": y, "datetime": f"2024-01-10 0{hour + n % 2}:00", "tz_cd": ("CST", "EST")[n % 2], "value": n}
        for n, (x, y) in enumerate(XY)
        for hour in (1, 2)
    ]
    assert read(write(tmp_path / "t.csv", rows), field="value").dates.names == ["2024-01-10T07:00", "2024-01-10T08:00"]
    days = [f"D{day:02}" for day in range(1, 32)]
    rows = [{"x": x, "y": y, "ANO": 2023, "MES": 2, **dict.fromkeys(days, 0), "D01": x} for x, y in XY]
    assert read(write(tmp_path / "t.csv", rows), fields=tuple(days)).dates.names[-1] == "2023-02-28"


def test_a_station_may_be_called_like_a_date(tmp_path):
    names = ["Año Nuevo", *(f"S{number}" for number in range(11))]
    places = write(tmp_path / "s.csv", [{"name": name, "x": x, "y": y} for name, (x, y) in zip(names, XY)])
    rows = [{"date": f"2024-01-0{day}", **{name: 0.5 + n + day for n, name in enumerate(names)}} for day in (1, 2)]
    assert read(write(tmp_path / "r.csv", rows), places).series.values.shape == (12, 2)


def test_row_numbers_do_not_join(tmp_path):
    codes = np.random.default_rng(0).permutation(12) + 1
    places = [{"fid": n + 1, "id": code, "x": x, "y": y} for n, (code, (x, y)) in enumerate(zip(codes, XY))]
    rows = [
        {"id": 3 * n + day, "station_id": code, "year": 2020 + day, "v": n}
        for n, code in enumerate(codes)
        for day in (1, 2, 3)
    ]
    layer = read(write(tmp_path / "r.csv", rows), write(tmp_path / "s.csv", places), field="v")
    np.testing.assert_array_equal(layer.points.values, np.arange(12))
