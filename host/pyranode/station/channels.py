"""A station file's channels: what each measures, its wiring, and how its signal becomes a value."""

import datetime
import re
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from pyranode.station.presets import PRESET_NAMES, PRESETS, Preset
from pyranode.station.roles import ROLES, STATISTICS
from pyranode.station.site import Sensor

MOST_CHANNELS = 100
BRIGHTEST = 1500  # W/m², which cloud edges reach
_LEAST_ON_CHIP_UV = 500  # per W/m²: the converter's noise is some millivolts
_LEAST_SPAN_MV: dict[str | None, int] = {
    "adc": 500,
    "ads1115": 50,
}  # of a transmitter, for 1 % of it to be seen
_LEAST_SPAN = 0.1  # in the role's unit
# A transmitter saturates at 3.8 and 20.5 mA, and reports a fault at 3.6 or 21 mA (NAMUR NE 43).
_BROKEN_BELOW_MA, _FAULT_ABOVE_MA = 3.6, 20.9
_SPAN_MARGIN = 0.01
# What SunSpec devices send for a value that they do not have.
_NO_VALUE = {"int16": -(1 << 15), "uint16": 0xFFFF, "int32": -(1 << 31), "uint32": 0xFFFFFFFF}
_MODBUS = {"address": 1, "function": 4, "format": "int16", "scale": 1, "low_word_first": False}
# Each sensor's own settings, with their defaults.
_DEFAULTS: dict[str | None, dict[str, Any]] = {
    "ads1115": {"address": 0x48, "input": "0-1", "range_mv": 256, "zero_mv": 0, "shunt_ohm": None},
    "ads122c04": {"address": 0x40, "input": "0-1", "range_mv": 32},
    "adc": {"pin": None, "zero_mv": 0, "shunt_ohm": None},
    "modbus": _MODBUS | {"preset": None, "register": None, "exponent_register": None},
}
_CHOICES: dict[str | None, dict[str, Any]] = {
    "ads1115": {
        "address": (0x48, 0x49, 0x4A, 0x4B),
        "input": ("0-1", "0-3", "1-3", "2-3", "0", "1", "2", "3"),
        "range_mv": (256, 512, 1024, 2048, 4096, 6144),
    },
    "ads122c04": {
        "address": tuple(range(0x40, 0x50)),
        "input": ("0-1", "0-2", "0-3", "1-0", "1-2", "1-3", "2-3", "3-2"),
        "range_mv": (16, 32, 64, 128, 256, 512, 1024, 2048),
    },
}
_SLOT_MS: dict[str | None, int] = {"ads1115": 150, "ads122c04": 180, "adc": 10, "modbus": 100}
_SILENT_MODBUS_MS = 210  # the logger's wait for an answer, with the request
# The further keys of a channel that is not light, by the sensors that can read one.
_NOT_LIGHT_KEYS: dict[str | None, set[str]] = {
    "ads1115": {"offset", "span", "signal_mv"},
    "adc": {"offset", "span", "signal_mv"},
    "modbus": {"offset", "zero", "scale_factor_register"},
}
_LIGHT_KEYS = {"zero_mv", "preset"}
_OWN_KEYS = set().union(*_DEFAULTS.values(), *_NOT_LIGHT_KEYS.values())
_LIGHT_ROLES = tuple(name for name, role in ROLES.items() if role.is_light)
# The roles that each key of `Sensor` applies to.
_ROLES_WITH = {
    "plane": ("poa", "poa_rear", "temp_module", "power"),
    "tilt": ("poa",),
    "azimuth": ("poa",),
    "uncertainty": (*_LIGHT_ROLES, "power"),
    "silicon": _LIGHT_ROLES,
}
_SENSITIVITY = (
    "µV per W/m², from the calibration certificate; for any but an analogue pyranometer, "
    "a ratio near 1"
)


def _about(description: str, **limits: Any) -> Any:
    """Return an optional field. Its description finishes the sentence "Give ..." in an error."""
    return Field(default=None, description=description, **limits)


def with_role(name: str, table: Any) -> Any:
    """Return a channel's table with its role filled in. Raise ValueError if its name cannot be."""
    if not re.fullmatch("[a-z][a-z0-9_]{0,31}", name):
        raise ValueError(
            f"{name!r:.40} cannot be a channel's name. Give up to 32 lower-case letters, digits "
            "and _, starting with a letter."
        )
    if name in ("time", "date") or name.endswith(STATISTICS):
        raise ValueError(
            f"{name} cannot be a channel's name: time, date and the endings "
            f"{', '.join(STATISTICS)} stand for other columns. Rename it."
        )
    table = table.model_dump(by_alias=True) if isinstance(table, Channel) else table
    if not isinstance(table, dict):
        return table
    if name not in ROLES and "role" not in table:
        raise ValueError(f"{name} needs a role. Give it one of {', '.join(ROLES)}, as role.")
    if name in ROLES and table.get("role", name) != name:
        raise ValueError(f"a channel called {name} has that role. Remove role, or rename it.")
    return {"role": name} | table


class Channel(Sensor):
    """A sensor, and any wiring. `setting` gives a key of the wiring with its default filled in.

    One whose values come from a file or a topic has no wiring, and its `sensor` is None. An
    analogue pyranometer is scaled by its `sensitivity`. Any other sensor is scaled by its `span`
    or its register map; that reading is divided by `sensitivity`, and `offset` is added.
    """

    column: str | None = _about("its name in a file's header, in quotes", min_length=1)
    sensor: Literal["ads1115", "ads122c04", "adc", "modbus"] | None = Field(
        default="ads1115", description="ads1115, ads122c04, adc or modbus"
    )
    sensitivity: float = Field(ge=0.01, le=1e6, description=_SENSITIVITY)
    offset: float | None = _about("a correction to add, from -10 to 10", ge=-10, le=10)
    model: str = Field(default="", max_length=40, description="text of up to 40 characters")
    serial: str = Field(default="", max_length=40, description="text of up to 40 characters")
    calibrated: datetime.date | None = _about("a date such as 2026-05-31")

    address: int | None = _about("the chip's or the sensor's, from 1 to 247", ge=1, le=247)
    input: str | None = _about('a pair of inputs in quotes, such as "0-1"')
    range_mv: int | None = _about("millivolts, such as 256")
    pin: int | None = _about("a GPIO number", ge=0, le=48)
    zero_mv: float | None = _about("the millivolts in the dark", ge=-1000, le=5000)
    shunt_ohm: float | None = _about("the 4-20 mA loop's resistor, in ohms", ge=1, le=1000)
    span: tuple[float, float] | None = _about("the values at the signal's ends, such as [-40, 80]")
    signal_mv: tuple[float, float] | None = _about("the signal's ends, such as [0, 2500]")
    preset: Preset | None = _about(PRESET_NAMES)
    register_: int | None = _about("its address, from 0", ge=0, le=65534, alias="register")
    exponent_register: int | None = _about("its address, from 0", ge=0, le=65535)
    scale_factor_register: int | None = _about("its address, from 0", ge=0, le=65535)
    function: Literal[3, 4] | None = _about("3 for holding or 4 for input registers")
    format: Literal["int16", "uint16", "int32", "uint32", "float32"] | None = _about(
        "int16, uint16, int32, uint32 or float32"
    )
    low_word_first: bool | None = _about("true or false")
    scale: float | None = _about("the W/m², °C, m/s or kW of one count", ge=1e-6, le=1000)
    zero: float | None = _about("what to subtract after scale, such as 273.15", ge=-1e6, le=1e6)

    @model_validator(mode="before")
    @classmethod
    def _only_analogue_pyranometers_need_a_sensitivity(cls, values: Any) -> Any:
        if not isinstance(values, dict):
            return values
        if values.keys() <= {"column", *Sensor.model_fields}:
            values = values | {"sensor": None}
        digital = values.get("sensor", "") in ("modbus", None)
        scaled = digital or values.get("role") not in _LIGHT_ROLES
        return {"sensitivity": 1} | values if scaled else values

    @property
    def measures(self) -> Sensor:
        """What results depend on: the channel without its column and its wiring."""
        return Sensor(**self.model_dump(include=set(Sensor.model_fields)))

    def _given(self) -> dict[str, Any]:
        return self.model_dump(by_alias=True, exclude_none=True)

    def setting(self, key: str) -> Any:
        """Return a key's value: as given, or else the preset's, or else the sensor's default."""
        return (_DEFAULTS[self.sensor] | PRESETS.get(self.preset or "", {}) | self._given()).get(
            key
        )

    @model_validator(mode="after")
    def _suits_the_role(self) -> Self:
        for key, roles in _ROLES_WITH.items():
            if getattr(self, key) is not None and self.role not in roles:
                raise ValueError(
                    f"{key} applies to {', '.join(roles)}, and not to {self.role}. Remove it, or "
                    "correct role."
                )
        if self.plane is not None and (self.tilt, self.azimuth) != (None, None):
            raise ValueError(
                "a sensor lies in a plane, or has a tilt and an azimuth of its own. Give one of "
                "the two."
            )
        if (self.tilt is None) != (self.azimuth is None):
            raise ValueError("an orientation takes a tilt and an azimuth. Give both.")
        return self

    @model_validator(mode="after")
    def _suits_the_sensor(self) -> Self:
        if self.sensor is None:
            return self
        self._check_keys()
        for key, choices in _CHOICES.get(self.sensor, {}).items():
            if self.setting(key) not in choices:
                listed = ", ".join(map(hex if key == "address" else repr, choices))
                raise ValueError(
                    f"the {self.sensor} has no {key} {self.setting(key)!r}. Use {listed}."
                )
        if self.sensor == "modbus":
            self._check_registers()
        elif not self.is_light:
            self._check_span()
        elif self.sensor == "adc" and self.microvolts < _LEAST_ON_CHIP_UV:
            raise ValueError(
                f"{self.microvolts:g} µV per W/m² is too little for the on-chip ADC. "
                'Use sensor = "ads122c04", or an amplified sensor.'
            )
        if (self.sensor == "modbus" or self.span) and not 0.5 <= self.sensitivity <= 2:
            kind = "transmitter" if self.span else "digital sensor"
            raise ValueError(f"a {kind}'s sensitivity is a ratio near 1. Leave it out.")
        if self.sensor in _CHOICES:
            self._check_range()
        return self

    def _check_keys(self) -> None:
        """Refuse a sensor that cannot read the role, and keys of other sensors or roles."""
        if not self.is_light and self.sensor not in _NOT_LIGHT_KEYS:
            raise ValueError(f"the {self.sensor} is for pyranometers. Use ads1115, adc or modbus.")
        usual, further = set(_DEFAULTS[self.sensor]), _NOT_LIGHT_KEYS.get(self.sensor, set())
        of_role = usual if self.is_light else (usual | further) - _LIGHT_KEYS
        for key in sorted(self._given().keys() & _OWN_KEYS - of_role):
            what = self.role if key in usual | further else f"sensor {self.sensor}"
            raise ValueError(f"{key} does not apply to {what}. Remove it.")

    def _check_registers(self) -> None:
        register = self.setting("register")
        if not self.is_light and (register is None or self.scale is None):
            raise ValueError(
                f"Modbus needs a register, and a scale in {self.unit} for each count. "
                "Give both, from the device's manual."
            )
        if register is None:
            raise ValueError(
                f"Modbus needs a register, or a preset. Give one of {', '.join(PRESETS)}."
            )
        if None not in (self.exponent_register, self.scale_factor_register):
            raise ValueError(
                "exponent_register divides, scale_factor_register multiplies. Give one."
            )
        for key in ("exponent_register", "scale_factor_register"):
            if self.setting(key) is not None and not 0 < abs(self.setting(key) - register) <= 16:
                raise ValueError(f"{key} must lie within 16 of register. Use scale instead.")

    def _check_span(self) -> None:
        """Refuse an analogue transmitter whose span or signal is missing or implausible."""
        if self.span is None or (self.shunt_ohm is None) == (self.signal_mv is None):
            raise ValueError(
                f"an analogue input needs span, the {self.unit} at the two ends of its signal. "
                "Give that, and either shunt_ohm for 4-20 mA or signal_mv for a voltage."
            )
        (low, high), (low_mv, high_mv), role = self.span, self._ends_mv, ROLES[self.role]
        if high - low < _LEAST_SPAN or high_mv <= low_mv:
            raise ValueError("span and signal_mv must rise. Give the lower end first.")
        # A transmitter's span may be wider than what can occur, but not by a change of unit.
        if low < role.least - 200 or high > max(role.most, 600) or low >= role.most:
            raise ValueError(f"span is not in {self.unit}. Convert it.")
        if high_mv - low_mv < _LEAST_SPAN_MV[self.sensor]:
            raise ValueError(
                f"a signal of {high_mv - low_mv:g} mV is too little for sensor {self.sensor}. "
                + ("Use a larger shunt." if self.shunt_ohm else "Give signal_mv in millivolts.")
            )
        if low_mv < -self.setting("range_mv") if self.sensor in _CHOICES else low_mv < 0:
            raise ValueError("signal_mv begins below what the input reads. Check range_mv.")

    def _check_range(self) -> None:
        """Refuse a `range_mv` at which the converter would clip below the `greatest` value."""
        if (ceiling := self.clips_at(self.setting("range_mv"))) >= self.greatest:
            return
        ranges = _CHOICES[self.sensor]["range_mv"]
        enough = [size for size in ranges if self.clips_at(size) >= self.greatest]
        otherwise = (
            "Use a divider or a smaller shunt." if self.span else "Check the sensitivity's unit."
        )
        remedy = f"Set range_mv = {enough[0]}." if enough else otherwise
        raise ValueError(
            f"range_mv clips at {ceiling:.0f} {self.unit}, below {self.greatest:g}. {remedy}"
        )

    @property
    def is_light(self) -> bool:
        return ROLES[self.role].is_light

    @property
    def unit(self) -> str:
        return ROLES[self.role].unit

    @property
    def least(self) -> float:
        """The least value that an analogue input must be able to read, in the role's unit."""
        return self.span[0] if self.span else 0

    @property
    def greatest(self) -> float:
        """The greatest value that an analogue input must be able to read, in the role's unit."""
        return self.span[1] if self.span else BRIGHTEST

    @property
    def _ends_mv(self) -> tuple[float, float]:
        """A transmitter's signal at the two ends of its span."""
        return self.signal_mv or (4 * (self.shunt_ohm or 0), 20 * (self.shunt_ohm or 0))

    @property
    def least_mv(self) -> float:
        """The signal in mV at the `least` value, which for a pyranometer is darkness."""
        return self._ends_mv[0] if self.zero_mv is None else self.zero_mv

    @property
    def microvolts(self) -> float:
        """The signal in µV for one unit of the role, such as 1 W/m².

        For a pyranometer on a current loop, `sensitivity` is in µA, and the shunt makes it µV.
        """
        if self.span:
            low_mv, high_mv = self._ends_mv
            return self.sensitivity * 1000 * (high_mv - low_mv) / (self.greatest - self.least)
        return self.sensitivity * (self.shunt_ohm or 1)

    @property
    def zero_microvolts(self) -> float:
        """The signal in µV at which the value is 0. A digital signal counts 1 µV for each unit."""
        uncorrected = 1000 * self.least_mv - self.least * self.microvolts / self.sensitivity
        return uncorrected + (self.zero or 0) - (self.offset or 0) * self.microvolts

    @property
    def slot_ms(self) -> int:
        """How long a sample takes."""
        return _SLOT_MS[self.sensor]

    @property
    def silent_slot_ms(self) -> int:
        """How long a sample takes while no Modbus device answers."""
        return _SILENT_MODBUS_MS if self.sensor == "modbus" else self.slot_ms

    def clips_at(self, range_mv: float) -> float:
        """Return the value, in the role's unit, at which the signal reaches `range_mv` millivolts.

        For a transmitter with a `span`, this is before `sensitivity` and `offset` are applied.
        """
        if self.span:
            low_mv, high_mv = self._ends_mv
            return self.greatest + (self.greatest - self.least) * (
                (range_mv - high_mv) / (high_mv - low_mv)
            )
        return 1000 * (range_mv - self.least_mv) / self.microvolts

    def label(self) -> dict[str, Any]:
        """Return what the calibration certificate says, as `messages.SensorLabel` takes it."""
        keys = {"sensitivity", "model", "serial", "calibrated"}
        return self.model_dump(mode="json", include=keys | {"offset"} if self.offset else keys)

    def _limits_uv(self) -> dict[str, float]:
        """Return the limits that this channel's signal has, in µV.

        Beyond `least` and `most` a sample is a fault. Beyond `clips_below` and `clips_above` it
        counts, but is flagged as clipped.
        """
        role, limits = ROLES[self.role], {}
        if self.sensor == "modbus" and not self.is_light:
            # One error code among the samples would otherwise give a mean that looks real.
            zero = self.zero or 0
            return {"least": zero + role.least, "most": zero + role.most}
        if self.shunt_ohm:
            limits["least"] = 1000 * _BROKEN_BELOW_MA * self.shunt_ohm
        if self.span:
            low_uv, high_uv = (1000 * each for each in self._ends_mv)
            limits["clips_above"] = high_uv + _SPAN_MARGIN * (high_uv - low_uv)
            if self.least:  # a calm, or a plant at night, rightly rests at the lower end
                limits["clips_below"] = low_uv - _SPAN_MARGIN * (high_uv - low_uv)
            if self.shunt_ohm:
                limits["most"] = 1000 * _FAULT_ABOVE_MA * self.shunt_ohm
            elif low_uv > 0:  # without its supply, a transmitter gives about 0 V
                limits["least"] = low_uv / 2
        return limits

    def for_device(self) -> dict[str, Any]:
        """Return the settings as the logger takes them, with integers for every quantity.

        A key that ends in `_e3` is a signal in µV times 10**3. `sensitivity_e5` is `microvolts`
        times 10**5, and `scale_e9` is a Modbus `scale` times 10**9.
        """
        keys = _DEFAULTS[self.sensor].keys() - {"zero_mv", "shunt_ohm", "preset", "scale"}
        settings = {key: self.setting(key) for key in keys} | {"sensor": self.sensor}
        if self.sensor == "modbus":
            settings["scale_e9"] = round(1e9 * self.setting("scale"))
            if not self.is_light:
                settings["no_value"] = _NO_VALUE.get(self.setting("format"))
            if self.scale_factor_register is not None:
                settings["exponent_register"] = self.scale_factor_register
                settings["exponent_multiplies"] = True
        signals = self._limits_uv() | {"zero": self.zero_microvolts}
        settings |= {f"{key}_e3": round(1000 * value) for key, value in signals.items()}
        return settings | {"sensitivity_e5": round(self.microvolts * 1e5)}
