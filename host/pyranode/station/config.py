"""The station file: the settings that its TOML may hold, and how it is read and checked."""

import datetime
import math
import tomllib
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pyranode.errors import PyranodeError
from pyranode.station.boards import Modbus, Pins
from pyranode.station.broker import Broker, parse_broker
from pyranode.station.channels import Channel
from pyranode.station.checked import Settings, checked
from pyranode.station.horizon import read_horizon
from pyranode.station.messages import SensorLabel
from pyranode.station.site import NAME_PATTERN, NAME_REMEDY, Plant, Site
from pyranode.station.source import SourceSettings
from pyranode.station.text import read_small_text
from pyranode_core.record import ROLES as LOGGED_ROLES

_MAX_FILE_BYTES = 64 * 1024
_SUPPLY_MV = 3300
_KEY_REMEDY = "32 to 128 hex digits, such as `openssl rand -hex 32` prints"
_LoggedRole = Annotated[str, Field(pattern=f"^({'|'.join(LOGGED_ROLES)})$")]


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
    channels: dict[_LoggedRole, Channel] = Field(
        default={}, description=f"tables named {', '.join(LOGGED_ROLES[:-1])} or {LOGGED_ROLES[-1]}"
    )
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

    def sensor(self, role: str) -> SensorLabel | None:
        """Return what a logger would announce of a channel's sensor, if there is that channel."""
        return SensorLabel(**self.channels[role].label()) if role in self.channels else None

    def warnings(self) -> list[str]:
        """Return warnings about settings that are valid, but are probably mistakes."""
        found = super().warnings()
        for role, channel in self.channels.items():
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
        if self.measures_albedo and self.channels and "ghi_up" not in self.channels:
            found.append('Warning: albedo = "measured" needs a sensor. Add [channels.ghi_up].')
        silent_ms = sum(channel.silent_slot_ms for channel in self.channels.values())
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
        def with_role(role: str, table: Any) -> Any:
            table = table.model_dump(by_alias=True) if isinstance(table, Channel) else table
            if not isinstance(table, dict):
                return table
            if "role" in table:
                raise ValueError("a channel's role is the name of its table. Remove role.")
            return table | {"role": role} if role in LOGGED_ROLES else table

        if not isinstance(tables, dict):
            return tables
        return {role: with_role(role, table) for role, table in tables.items()}

    @field_validator("sample_interval")
    @classmethod
    def _divides_a_minute(cls, seconds: float) -> float:
        if 60000 % round(seconds * 1000):
            raise ValueError("a minute must hold a whole number of samples. Give 0.5, 1, 2 or 5.")
        return seconds

    @model_validator(mode="after")
    def _channels_suit_the_source(self) -> Self:
        if self.source and self.source.modbus:
            if "ghi" not in self.channels or {c.sensor for c in self.channels.values()} != {
                "modbus"
            }:
                raise ValueError(
                    'source.modbus polls the channels. Give [channels.ghi] with sensor = "modbus" '
                    "and a preset, and no channel of another kind."
                )
        elif self.source and self.channels:
            raise ValueError(f"source.{self.source.kind} has no use for [channels]. Remove them.")
        return self

    @model_validator(mode="after")
    def _channels_fit(self) -> Self:
        places: dict[tuple[object, ...], str] = {}
        for role, channel in self.channels.items():
            place = tuple(map(channel.setting, ("sensor", "address", "input", "pin", "register")))
            if places.setdefault(place, role) != role:
                raise ValueError(
                    f"channels.{role} is wired as {places[place]} is. "
                    "Give it its own input, pin or address."
                )
        needed_ms = sum(channel.slot_ms for channel in self.channels.values())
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
