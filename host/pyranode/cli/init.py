"""`pyranode init`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from pyranode.cli.common import options as o
from pyranode.cli.common.console import say
from pyranode.cli.common.inputs import column_names
from pyranode.errors import PyranodeError
from pyranode.station.presets import PRESETS, SENSORS, Sensor


def _asked(value: Any, question: str, default: Any = None, kind: type = float) -> Any:
    """Return an option's value. If it is unset, ask on a terminal, or else take the default."""
    if value is None and sys.stdin.isatty():
        return typer.prompt(question, default, type=kind, err=True)
    return default if value is None else value


def _label(key: str) -> str:
    """Return the option to name in an error about a key of the station file."""
    names = {"mqtt.url": "--mqtt", "wifi.ssid": "--wifi", "channels.ghi": "--sensitivity"}
    names |= {"timezone": "--tz", "source": "The source"}
    return names.get(key) or o.flag_of(key)


def _source_option(text: str, metavar: str) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="A source in place of our logger")


def _zone(tz: str | None, longitude: float | None, may_ask: bool) -> tuple[str, bool]:
    """Return the site's time zone, and whether it is only a guess."""
    guess = f"{round(longitude / 15) if longitude and abs(longitude) <= 180 else 0:+03d}:00"
    if tz is None and not (may_ask and sys.stdin.isatty()):
        return guess, True
    return _asked(tz, "Time zone, as Asia/Tokyo or +09:00", guess, str), False


def _seen_from(folder: Path, file: Path) -> Path:
    """Return a path as a station file in `folder` must give it."""
    return file if folder.resolve() == Path.cwd() else file.absolute()


def init(
    name: Annotated[str | None, Option(help="The station's name.")] = None,
    lat: o.Lat = None,
    lon: o.Lon = None,
    altitude: o.Altitude = None,
    tz: Annotated[
        str | None,
        Option(help="The site's time zone, and that of the --file's stamps: +09:00, Asia/Tokyo."),
    ] = None,
    tilt: o.Tilt = None,
    azimuth: o.Azimuth = None,
    albedo: o.Albedo = None,
    transposition: o.Transposition = None,
    peak_kw: Annotated[
        float | None, Option(help="The modules' rating, for the report's performance ratio.")
    ] = None,
    sensor: Annotated[
        Sensor | None, Option(help="The converter, or a Modbus sensor; ads122c04 if not given.")
    ] = None,
    sensitivity: Annotated[float | None, Option(help="µV per W/m², from the certificate.")] = None,
    mqtt: Annotated[str | None, Option(metavar="URL", help="The broker to publish to.")] = None,
    ca: Annotated[Path | None, Option(metavar="PEM", help="The broker's CA, for mqtts.")] = None,
    wifi: Annotated[str | None, Option(metavar="SSID", help="The network to join.")] = None,
    file: Annotated[Path | None, _source_option("A file that a logger appends to.", "FILE")] = None,
    topic: Annotated[str | None, _source_option("A topic of the --mqtt broker.", "TOPIC")] = None,
    field: Annotated[str | None, _source_option("Where its JSON has GHI: a.b.", "NAME")] = None,
    modbus: Annotated[
        str | None, _source_option("The --sensor's serial port, or tcp://HOST[:PORT].", "PORT")
    ] = None,
    interval: Annotated[int | None, _source_option("The length of a row.", "MINUTES")] = None,
    stamp: o.Stamp = None,
    column: o.Columns = None,
    date_order: o.DateOrder = None,
    output: Annotated[Path, Option("-o", "--output")] = Path(o.DEFAULT_STATION_FILE),
) -> None:
    """Write a commented station file. On a terminal it asks for what the options leave out."""
    from pyranode.station.checked import checked
    from pyranode.station.config import Station
    from pyranode.station.template import channel_settings, write_station

    if output.exists():
        raise PyranodeError(f"{output}: exists already. Edit it, or choose another name with -o.")
    if ca and not mqtt:
        raise PyranodeError("--ca is a broker's. Give --mqtt mqtts://HOST too, or leave it out.")
    source = o.given(
        file=file and _seen_from(output.parent, file), topic=topic, field=field, modbus=modbus,
        interval=interval, stamp=stamp, columns=column_names(column) or None, date_order=date_order,
    )  # fmt: skip
    unused = o.given(wifi=wifi, mqtt=None if topic else mqtt, sensor=None if modbus else sensor)
    if source and (unused := unused | o.given(sensitivity=sensitivity)):
        raise PyranodeError(f"--{next(iter(unused))} does nothing for this source. Leave it out.")
    settings = o.given(
        name=_asked(name, "Station name", "station", str),
        latitude=(lat := _asked(lat, "Latitude, degrees north")),
        longitude=(lon := _asked(lon, "Longitude, degrees east")),
        altitude=_asked(altitude, "Altitude, metres", 0),
    )
    # The questions for our own logger stay as released, because scripts answer them in order.
    settings["timezone"], guessed = _zone(tz, lon, may_ask=bool(source))
    if file and not guessed:  # a guess must never shift measurements
        source["tz"] = settings["timezone"]
    plane = o.given(
        tilt=_asked(tilt, "Tilt of the modules, degrees"),
        azimuth=_asked(
            azimuth, "Their azimuth, clockwise from north", 0 if (lat or 0) < 0 else 180
        ),
        albedo=albedo,
        transposition=transposition,
        peak_kw=peak_kw,
    )
    if modbus:
        kind = _asked(sensor, f"Sensor ({', '.join(PRESETS)})", kind=str)
        if kind not in PRESETS:
            raise PyranodeError(f"--modbus needs its --sensor. Give one of {', '.join(PRESETS)}.")
        settings["channels"] = {"ghi": channel_settings(kind, None)}
    elif not source:
        question = f"Sensor ({', '.join(SENSORS)})"
        kind = _asked(sensor, question, "ads122c04", str)
        if kind not in PRESETS:
            sensitivity = _asked(sensitivity, "Sensitivity from the certificate, µV per W/m²")
        settings["channels"] = {"ghi": channel_settings(kind, sensitivity)}
    if topic and not (mqtt := _asked(mqtt, "Broker, as mqtt://HOST", kind=str)):
        raise PyranodeError("--topic needs its broker. Give --mqtt mqtt://HOST.")
    if mqtt:
        settings["mqtt"] = o.given(url=mqtt, ca=ca and ca.resolve())
        wifi = None if source else _asked(wifi, "Wi-Fi network", kind=str)
    if wifi:
        settings["wifi"] = {"ssid": wifi}
    station = checked(Station, settings | {"planes": [plane], "source": source or None}, _label)
    write_station(output, station)
    for warning in station.warnings():
        say(warning)
    if not transposition:
        say(
            'The plane uses Hay. transposition = "perez" is closer to measurements, above all on '
            "steep planes."
        )
    if guessed:
        say(
            f"Warning: the time zone {station.timezone} is a guess from the longitude. Check "
            "timezone in the file, or give --tz."
            + (" If the logger's stamps have no zone, also set tz in [source]." if file else "")
        )
    if source:
        say(f"Wrote {output}.\nNext: pyranode collect --config {output} --serve")
        return
    lacking = "password" if wifi else "network and password" if mqtt else ""
    say(f"Wrote {output}." + (f" Put the Wi-Fi {lacking} in it." if lacking else ""))
    say(f"Next: pyranode deploy --port PORT --config {output}")
