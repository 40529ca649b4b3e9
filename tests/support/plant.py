"""The channels of a plant's monitoring station."""

PLANT = ("ghi", "ghi_up", "poa", "poa_rear", "temp_air", "temp_module", "wind_speed", "power")


def analogue_channels(roles, peak_kw):
    """Return channels that fit on four ADS1115: the pyranometers, and 4-20 mA loops over 100 Ω."""
    stretches = {"temp_air": [-40, 60], "temp_module": [-40, 80], "wind_speed": [0, 50]}
    stretches["power"] = [0, peak_kw]
    # With all eleven roles, too few pairs of inputs are left: some take one, against ground.
    pairs = [(address, pair) for address in (0x48, 0x49) for pair in ("0-1", "2-3")]
    places, channels = iter(pairs + [(0x4A, pin) for pin in "012"]), {}
    for role in roles:
        if role in stretches:
            wiring = {"address": 0x4B, "input": str(list(stretches).index(role)), "range_mv": 4096}
            channels[role] = wiring | {"shunt_ohm": 100, "span": stretches[role]}
        else:
            address, pins = next(places)
            channels[role] = {"sensitivity": 10, "address": address, "input": pins}
    return channels
