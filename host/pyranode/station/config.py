"""The station file: the settings that its TOML may hold, and how it is read and checked."""

import datetime
import math
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pyranode.errors import PyranodeError
from pyranode.station.boards import Modbus, Pins
from pyranode.station.broker import Broker, parse_broker
from pyranode.station.channels import MOST_CHANNELS, Channel, with_role
from pyranode.station.checked import Settings, checked
from pyranode.station.horizon import read_horizon
from pyranode.station.messages import SensorLabel
from pyranode.station.roles import PRIMARY, ROLES
from pyranode.station.site import NAME_PATTERN, NAME_REMEDY, Plant, Sensor, Site
from pyranode.station.source import SourceSettings
from pyranode.station.text import read_small_text
from pyranode_core.record import ROLES as LOGGED_ROLES

_MAX_FILE_BYTES = 64 * 1024
_SUPPLY_MV = 3300
_KEY_REMEDY = "32 to 128 hex digits, such as `openssl rand -hex 32` prints"


class Mqtt(Settings):
    """The broker that the logger publishes to."""

    url: str = Field(repr=False, max_length=300, description="mqtt://HOST[:PORT] or mqtts://...")
    user: str | None = Field(default=None, max_length=64, description="text in quotes")
    password: str | None = Field(
        default=None, max_length=128, repr=False, description="text in quotes"
    )
    ca: Path | None = Field(default=None, description="the path of the CA's certificate")
    key: str | None = Field(
        default=None, pattern="^([0-9a-fA-F]{2}){16,64}$", repr=False, description=_KEY_REMEDY
    )

    @field_validator("url")
    @classmethod
    def _understood(cls, url: str) -> str:
        parse_broker(url)
        return url

    @model_validator(mode="after")
    def _verifiable(self) -> Self:
        if self.broker.tls != (self.ca is not None):
            raise ValueError("TLS takes both a url with mqtts:// and ca. Give both, or neither.")
        return self

    @property
    def broker(self) -> Broker:
        broker = parse_broker(self.url)
        return replace(
            broker, user=self.user or broker.user, password=self.password or broker.password
        )


class Wifi(Settings):
    """The network that the logger joins."""

    ssid: str = Field(min_length=1, max_length=32, description="the network's name")
    password: str = Field(default="", max_length=64, repr=False, description="text in quotes")
    country: str | None = Field(
        default=None, pattern="^[A-Z]{2}$", description='two capitals of ISO 3166, such as "DE"'
    )


class Clock(Settings):
    """Where the logger gets its time."""

    ds3231: bool = Field(default=True, description="true or false")
    host: bool = Field(default=True, description="true or false")
    ntp: str | None = Field(
        default=None,
        pattern=r"^[A-Za-z0-9-]{1,63}(\.[A-Za-z0-9-]{1,63}){0,8}(:[1-9][0-9]{0,3}|:[1-6][0-9]{4})?$",
        description="a server, as HOST[:PORT]",
    )

    @field_validator("ntp")
    @classmethod
    def _port_exists(cls, server: str | None) -> str | None:
        if server and int(server.partition(":")[2] or 0) > 65535:
            raise ValueError("no port is above 65535. Leave it out for the usual one.")
        return server


class Station(Plant):
    """Everything about a station."""

    version: Literal[1] = Field(default=1, description="1, or install a newer pyranode")
    name: str = Field(default="station", pattern=NAME_PATTERN, description=NAME_REMEDY)
    sample_interval: float = Field(default=1, ge=0.2, le=60, description="seconds, from 0.2 to 60")
    channels: dict[str, Channel] = Field(
        default={}, description="a table for each channel, such as ghi = {}"
    )
    sensors: dict[str, Sensor] | None = Field(default=None, init=False)  # made from `channels`
    coefficients: Path | None = Field(default=None, description="the path of a coefficient file")
    journal_kib: int = Field(default=640, ge=48, le=16384, description="KiB, from 48 to 16384")
    serial: bool = Field(default=True, description="true or false")
    mqtt: Mqtt | None = Field(default=None, repr=False, description="a table with the url")
    wifi: Wifi | None = Field(default=None, repr=False, description="a table with the ssid")
    clock: Clock = Field(default=Clock(), description="a table")
    pins: Pins = Field(default=Pins(), description="a table")
    modbus: Modbus = Field(default=Modbus(), description="a table")
    source: SourceSettings | None = Field(
        default=None, description="a table with one of file, topic and modbus"
    )

    @property
    def key(self) -> bytes | None:
        """The secret key that signs commands over MQTT, if there is one."""
        return bytes.fromhex(self.mqtt.key) if self.mqtt and self.mqtt.key else None

    @property
    def wired(self) -> dict[str, Channel]:
        """The channels that our logger or the host samples, by name."""
        return {name: channel for name, channel in self.channels.items() if channel.sensor}

    @property
    def roles(self) -> dict[str, str]:
        """The role of each channel in `[channels]`, by name."""
        return {name: channel.role for name, channel in self.channels.items()}

    @property
    def columns(self) -> dict[str, str]:
        """The columns of a file that `[channels]` and `[source]` name, by channel."""
        own = {name: channel.column for name, channel in self.channels.items() if channel.column}
        return own | ((self.source.columns if self.source else None) or {})

    @property
    def file_options(self) -> dict[str, Any]:
        """How the station's files are read, as arguments of `formats.reading.read_readings`."""
        keys = {"tz", "stamp", "date_order"}
        options = self.source.model_dump(include=keys) if self.source else {}
        return options | {"columns": self.columns, "channels": self.roles}

    @property
    def members(self) -> dict[str, str]:
        """Each channel's member in a topic's JSON. It is "" if a message is a bare number."""
        assert self.source
        field, fields = self.source.field, self.source.fields or {}
        given = self.columns | ({"ghi": field} if field else {}) | fields
        if given or len(self.channels) > 1:
            return {name: name for name in self.channels} | given
        return {next(iter(self.channels), "ghi"): ""}

    def sensor(self, role: str) -> SensorLabel | None:
        """Return what a logger would announce of a channel's sensor, if that channel is wired."""
        return SensorLabel(**self.wired[role].label()) if role in self.wired else None

    def check_for_logger(self) -> None:
        """Raise PyranodeError unless our logger can measure the channels."""
        for name in self.channels:
            if name not in LOGGED_ROLES:
                raise PyranodeError(
                    f"channels.{name}: our logger has one channel for each of "
                    f"{', '.join(LOGGED_ROLES)}, called by its role. Rename or remove it, or read "
                    "the sensors through a [source]."
                )
            if name not in self.wired:
                raise PyranodeError(
                    f"channels.{name} does not say how it is wired to the logger. Give its sensor, "
                    "and its sensitivity, span or preset."
                )
        if "ghi" not in self.channels:
            raise PyranodeError(
                "The station has no pyranometer for GHI, which our logger needs. Add "
                "[channels.ghi] with its sensitivity."
            )

    def warnings(self) -> list[str]:
        """Return warnings about settings that are valid, but are probably mistakes."""
        found = super().warnings()
        for role, channel in self.wired.items():
            if channel.is_light and channel.sensor != "modbus" and channel.microvolts < 1:
                found.append(f"Warning: channels.{role}.sensitivity is tiny. It is in µV, not mV.")
            if channel.calibrated and channel.calibrated > datetime.date.today():
                found.append(f"Warning: channels.{role}.calibrated lies in the future. Correct it.")
            if channel.sensor == "ads1115" and channel.clips_at(_SUPPLY_MV) < channel.greatest:
                found.append(
                    f"Warning: channels.{role} passes 3.3 V at {channel.clips_at(_SUPPLY_MV):.0f} "
                    f"{channel.unit}, and no ADS1115 reads above its supply. Use a divider or a "
                    "smaller shunt."
                )
        if self.measures_albedo and self.wired and "ghi_up" not in self.roles.values():
            found.append('Warning: albedo = "measured" needs a sensor. Add [channels.ghi_up].')
        silent_ms = sum(channel.silent_slot_ms for channel in self.wired.values())
        if silent_ms > 1000 * self.sample_interval:
            found.append(
                "Warning: while Modbus devices do not answer, every channel will lose samples. "
                f"Set sample_interval = {math.ceil(silent_ms / 1000)}."
            )
        if self.mqtt and self.source and not self.source.topic:
            found.append("Warning: this source reads no [mqtt]. To publish, give collect --mqtt.")
        if self.mqtt and self.mqtt.ca and not (self.clock.ds3231 or self.clock.ntp):
            found.append(
                "Warning: TLS needs the date, which a restart loses. Set clock.ntp or clock.ds3231."
            )
        return found

    @field_validator("channels", mode="before")
    @classmethod
    def _channels_know_their_roles(cls, tables: Any) -> Any:
        if not isinstance(tables, dict):
            return tables
        if len(tables) > MOST_CHANNELS:
            raise ValueError(
                f"a station has at most {MOST_CHANNELS}, and here are {len(tables)}. "
                "Divide them among several stations."
            )
        return {name: with_role(name, table) for name, table in tables.items()}

    @field_validator("sample_interval")
    @classmethod
    def _divides_a_minute(cls, seconds: float) -> float:
        if 60000 % round(seconds * 1000):
            raise ValueError("a minute must hold a whole number of samples. Give 0.5, 1, 2 or 5.")
        return seconds

    @model_validator(mode="after")
    def _channels_give_the_sensors(self) -> Self:
        planes = [plane.name for plane in self.planes]
        for name, channel in self.channels.items():
            if channel.plane not in (None, *planes):
                raise ValueError(
                    f"channels.{name}.plane: no plane is called {channel.plane!r:.40}. Use "
                    f"{', '.join(planes)}, or give the sensor's own tilt and azimuth."
                )
        # Channels that say no more than their names are left out, so that they change no
        # calibration id. The model is frozen, hence `vars`.
        vars(self)["sensors"] = None
        sensors = {name: channel.measures for name, channel in self.channels.items()}
        vars(self)["sensors"] = {n: s for n, s in sensors.items() if s != self.sensor_of(n)} or None
        return self

    @model_validator(mode="after")
    def _channels_suit_the_source(self) -> Self:
        if not (source := self.source):
            return self
        for key, others in (("columns", ("time", "date")), ("fields", ())):
            known = dict.fromkeys([*others, *self.channels, *ROLES])
            for name, given in (getattr(source, key) or {}).items():
                if name not in known:
                    raise ValueError(
                        f"source.{key}.{name} cannot be read, as no channel is called so. Add it "
                        f"to [channels] with its role, or use one of {', '.join(known)}."
                    )
                if name in self.channels and self.channels[name].column not in (None, given):
                    raise ValueError(
                        f"source.{key}.{name} and channels.{name}.column differ. Remove one."
                    )
        if source.modbus:
            kinds = {channel.sensor for channel in self.channels.values()}
            if kinds != {"modbus"} or set(PRIMARY).isdisjoint(self.roles.values()):
                raise ValueError(
                    "source.modbus polls the channels. Give [channels.ghi] or [channels.poa] with "
                    'sensor = "modbus" and a preset, and no channel of another kind.'
                )
        elif self.wired:
            raise ValueError(
                f"source.{source.kind} has no use for the wiring or calibration of channels."
                f"{next(iter(self.wired))}. Keep only column, {', '.join(Sensor.model_fields)}."
            )
        if source.topic:
            self._check_members(source)
        return self

    def _check_members(self, topic: SourceSettings) -> None:
        """Refuse a topic with no light, or one that leaves in doubt which channel a member is."""
        unnamed = [
            name for name in self.channels if name not in self.columns | (topic.fields or {})
        ]
        if topic.field and unnamed and "ghi" not in self.channels:
            raise ValueError(
                "source.field is the member for ghi, which is not in [channels]. Add ghi = {}, "
                f'or give fields = {{{unnamed[0]} = "MEMBER"}} instead.'
            )
        if set(PRIMARY).isdisjoint(self.roles.get(name, name) for name in self.members):
            raise ValueError(
                "source: no member of the JSON is named for GHI, or for light in a plane. Give it "
                'as field, or as fields = {poa = "MEMBER"}.'
            )

    @model_validator(mode="after")
    def _channels_fit(self) -> Self:
        places: dict[tuple[object, ...], str] = {}
        for role, channel in self.wired.items():
            place = tuple(map(channel.setting, ("sensor", "address", "input", "pin", "register")))
            if places.setdefault(place, role) != role:
                raise ValueError(
                    f"channels.{role} is wired as {places[place]} is. "
                    "Give it its own input, pin or address."
                )
        needed_ms = sum(channel.slot_ms for channel in self.wired.values())
        if any(channel.sensor == "ads122c04" for channel in self.channels.values()):
            needed_ms = max(needed_ms, 600)  # the input settles after its open-circuit test
        if needed_ms > 1000 * self.sample_interval:
            raise ValueError(
                f"sample_interval: the channels need {needed_ms} ms. "
                f"Give {math.ceil(needed_ms / 1000)} or more."
            )
        return self


def load_station(path: Path) -> Station:
    """Read and validate a station file. Paths in it are relative to the file's folder."""
    text = read_small_text(path, _MAX_FILE_BYTES)
    try:
        settings = tomllib.loads(text)
        if "sensors" in settings:
            raise PyranodeError("sensors is not a setting. Describe them under [channels].")
        paths = {
            "coefficients": settings,
            "ca": settings.get("mqtt"),
            "file": settings.get("source"),
        }
        for key, table in paths.items():
            if isinstance(table, dict) and isinstance(table.get(key), str):
                table[key] = path.parent / table[key]
        if isinstance(settings.get("horizon"), str):
            latitude = checked(
                Site, {k: settings[k] for k in settings.keys() & Site.model_fields}
            ).latitude
            settings["horizon"] = read_horizon(path.parent / settings["horizon"], latitude)
        return checked(Station, settings)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise PyranodeError(f"{path}: not valid TOML: {error}. Correct that line.") from None
    except PyranodeError as error:
        raise PyranodeError(f"{path}: {error}") from None
