"""The quality flags of a minute, one bit each. Stored data holds these bits: never reuse one."""

from pyranode_core.compat import const

MISSING = const(1)  # no sample succeeded
INCOMPLETE = const(2)  # under 90 % of the samples
SENSOR_FAULT = const(4)  # a sample failed
CLIPPED = const(8)  # a sample lay at the end of the input's range
OUT_OF_RANGE = const(16)  # an impossible value, which gets no estimate
LOW_SUN = const(32)  # beyond 87° zenith, where all light counts as diffuse
BEAM_LIMITED = const(64)  # the beam, or the circumsolar light, met a physical limit
NO_CLOCK = const(128)  # the logger did not know the time
STUCK = const(256)  # the sensor has given one value for too long
CLOCK_SET = const(512)  # the first minute after the clock was set or moved
# Only the host raises these:
CLOCK_SUSPECT = const(1024)  # the stamp may be wrong
BEHIND_HORIZON = const(2048)  # hills hid the sun for all or part of the interval
ALBEDO_ASSUMED = const(4096)  # something stands in for the measured albedo
EXCLUDED = const(8192)  # the value is not sound, and is left out of sums
FILLED = const(16384)  # the value was missing or not sound, and is a guess
CORRECTED = const(32768)  # the operator has multiplied the value
KEPT = const(65536)  # the operator has declared the value sound
DERIVED = const(131072)  # GHI was not measured, and comes from a sensor in a plane
AMBIGUOUS = const(262144)  # the sun was behind or along that sensor, which says little of the beam
MEASURED_SPLIT = const(524288)  # DHI and DNI come from a sensor, and not from a model
DISPUTED = const(1048576)  # the value is the mean of two sensors that disagree

NAMES = (
    "missing",
    "incomplete",
    "sensor_fault",
    "clipped",
    "out_of_range",
    "low_sun",
    "beam_limited",
    "no_clock",
    "stuck",
    "clock_set",
    "clock_suspect",
    "behind_horizon",
    "albedo_assumed",
    "excluded",
    "filled",
    "corrected",
    "kept",
    "derived",
    "ambiguous",
    "measured_split",
    "disputed",
)


def names(flags: int) -> list[str]:
    """Return the names of the bits that are set."""
    return [name for bit, name in enumerate(NAMES) if flags >> bit & 1]
