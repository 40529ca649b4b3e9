"""Choosing columns: the one that was named, or else the only one that fits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pyranode.errors import PyranodeError
from pyranode.formats.reading.names import clear_sky_role, folded, squeezed, without_brackets
from pyranode.formats.reading.parts import Ask, Column, listed, quoted
from pyranode.formats.reading.units import unit_of
from pyranode.station.roles import PRIMARY, ROLES

# As a need: GHI or light in a plane, from a channel of any name.
ANY_LIGHT = "any light"


def _called(header: Sequence[Column], name: str) -> list[Column]:
    wanted = folded(name)
    return (
        [column for column in header if column.name == name.strip()]
        or [column for column in header if folded(column.name) == wanted]
        or [column for column in header if folded(without_brackets(column.name)) == wanted]
    )


def choices(role: str, columns: Sequence[Column]) -> str:
    """Return the option that picks one of several columns."""
    if len({column.name for column in columns}) == len(columns):
        return f"--column {role}=NAME"
    numbers = " or ".join(str(column.position + 1) for column in columns[:12])
    return f"--column {role}=NUMBER, here {numbers}"


def which_of(role: str, what: str, found: Sequence[Column]) -> Ask:
    """Return the question which of several columns to read. Its option names the first."""
    first = found[0]
    unique = len(_called(found, first.name)) == 1 and first.name.isprintable() and first.name
    return Ask(
        f"{len(found)} columns may hold {what}: {listed(found)}. "
        f"Choose one with {choices(role, found)}.",
        ("--column", f"{role}={first.name if unique else first.position + 1}"),
    )


def named_column(header: Sequence[Column], role: str, name: str) -> Column:
    """Return the column of `--column ROLE=NAME`. Its number, from 1, serves as a name too."""
    found = _called(header, name) or [c for c in header if str(c.position + 1) == name.strip()]
    if not found:
        raise PyranodeError(
            f"no column is called {quoted(name)}; the header has {listed(header)}. "
            f"Name one with --column {role}=NAME."
        )
    if len(found) > 1:
        raise PyranodeError(
            f"{len(found)} columns are called {quoted(name)}: {listed(found)}. "
            f"Choose one with {choices(role, found)}."
        )
    return found[0]


def _preference(column: Column) -> tuple[bool, bool, int, bool]:
    """Return the key that orders the columns of one role, the best first.

    A column with values comes first, then one that is not in a foreign unit such as mV, then the
    better name, and then a power before a sum.
    """
    unit = unit_of(column)
    foreign = bool(unit and unit.factor is None)
    return column.empty, foreign, column.rank, bool(unit and unit.is_sum)


def _candidates(header: Sequence[Column], role: str) -> list[Column]:
    found = [column for column in header if column.role == role]
    best = min(map(_preference, found), default=None)
    return [column for column in found if _preference(column) == best]


def _another(role: str, message: str) -> Ask:
    return Ask(message, ("--column", f"{role}=NAME"))


def objection_to(channel: str, role: str, found: Sequence[Column]) -> Ask | None:
    """Return why no column of `found` can be read as a channel, or None if one can."""
    if len(found) > 1:
        return which_of(channel, channel, found)
    name, unit = quoted(found[0].name), unit_of(found[0])
    if found[0].estimated:
        return _another(
            channel,
            f"column {name} of a pyranode export is an estimate, not a measurement. "
            f"Name a measured one with --column {channel}=NAME.",
        )
    if role in ROLES and ROLES[role].is_light and unit and unit.factor is None:
        return _another(
            channel,
            f"column {name} is in {quoted(unit.text)}, not in W/m². Convert it and correct the "
            f"header, or name another with --column {channel}=NAME.",
        )
    return None


def _absent(header: Sequence[Column], role: str) -> Ask:
    """Return the request to name a column for a role that has no candidate."""
    if any(column.estimated for column in header):
        return _another(
            role,
            f"this pyranode export has no measured_{role} column, and its dhi, dni and poa are "
            f"estimates. Give a file with measured {role}, or name it with --column {role}=NAME.",
        )
    filled = [column for column in header if not column.empty]
    if role == "ghi" and (tilted := [column for column in filled if column.role == "poa"]):
        return _another(
            role,
            f"the file has no GHI: {listed(tilted)} is irradiance on a tilted plane. Give a file "
            "with horizontal irradiance, or name its column with --column ghi=NAME.",
        )
    likely = sorted(filled, key=lambda column: column.role is None)
    return _another(
        role,
        f"no column is recognised as {role}; the header has {listed(likely)}. "
        f"If one holds it, name it with --column {role}=NAME.",
    )


def as_clear_sky(header: Sequence[Column]) -> Sequence[Column]:
    """Return a header in which only clear-sky columns, such as ghi_clear, have roles.

    A header with no clear-sky GHI is returned as it is.
    """
    clear = [replace(column, role=clear_sky_role(column.name), rank=0) for column in header]
    return clear if any(column.role == "ghi" for column in clear) else header


def _to_read(
    named: Mapping[str, str],
    needs: Sequence[str],
    wants: Sequence[str],
    declared: Mapping[str, str],
) -> dict[str, str]:
    """Return the role of each channel to look for, by name.

    A role that the station file has channels for is read only as those: a plant's total would
    otherwise count beside its inverters.
    """
    if ANY_LIGHT not in needs:
        return {role: role for role in (*needs, *wants)}
    roles = [role for role in (*PRIMARY, *needs, *wants) if role != ANY_LIGHT]
    plain = {role: role for role in roles if role in named or role not in declared.values()}
    return plain | {name: role for name, role in declared.items() if role in roles}


def _namesakes(header: Sequence[Column], channel: str, role: str) -> list[Column]:
    """Return the measured columns that have a channel's name, or its name in our exports."""
    measured = [column for column in header if not column.estimated]
    found = _called(measured, channel) or _called(measured, f"measured_{channel}")
    return _candidates(found, role) or found


def _columns_of(
    header: Sequence[Column],
    named: Mapping[str, str],
    channels: Mapping[str, str],
    declared: Mapping[str, str],
) -> tuple[dict[str, list[Column]], list[Column]]:
    """Return the columns that may hold each channel, and those that no name has claimed.

    A column that was named comes first, then one with a declared channel's name, and then those
    that are recognised as its role.
    """
    found: dict[str, list[Column]] = {}
    for name in (name for name in channels if name in named):
        column = named_column(header, name, named[name])
        if other := next((other for other in found if found[other] == [column]), None):
            raise PyranodeError(
                f"one column, {quoted(column.name)}, is named for two roles or channels: {other} "
                f"and {name}. Give each its own."
            )
        found[name] = [column]
    free = [column for column in header if [column] not in found.values()]
    # Also a channel that is not read keeps its column from being taken for another.
    for name, role in ((name, role) for name, role in declared.items() if name not in found):
        found[name] = _called(free, named[name]) if name in named else _namesakes(free, name, role)
        free = [column for column in free if column not in found[name]]
    return {name: found.get(name, []) for name in channels}, free


def choose_roles(
    header: Sequence[Column],
    named: Mapping[str, str],
    needs: Sequence[str],
    wants: Sequence[str],
    declared: Mapping[str, str],
    notes: list[str],
    asks: list[Ask],
) -> dict[str, Column]:
    """Return the column for each channel that has one, of the roles in `needs` and `wants`.

    `named` is what the user gave with --column, and `declared` has the roles of a station file's
    channels, by name. A problem with a channel that is needed, named or declared goes into `asks`.
    Any other that is in doubt is left out, with a note.
    """
    channels = _to_read(named, needs, wants, declared)
    found, free = _columns_of(header, named, channels, declared if ANY_LIGHT in needs else {})
    for name, role in channels.items():
        if role == "ghi" and found[name] and found[name][0].role == "poa":
            notes.append(
                f"Warning: by its name, {quoted(found[name][0].name)} is irradiance on a tilted "
                "plane. The results hold only if it is horizontal."
            )
    unclaimed = [name for name in channels if not found[name]]
    for name in unclaimed:
        found[name] = _candidates(free, channels[name])
        rivals = [other for other in unclaimed if channels[other] == channels[name]]
        if found[name] and rivals[1:] and name == rivals[0]:
            message = f"{listed(found[name])} may hold any of {', '.join(rivals)}."
            asks.append(_another(name, f"{message} Give each its column in [channels]."))
    if ANY_LIGHT in needs:
        lights = [name for role in PRIMARY for name in channels if channels[name] == role]
        first = next((name for name in lights if found[name]), lights[0])
        needs = [first if name == ANY_LIGHT else name for name in needs]
        notes += [
            f"Left out {quoted(column.name)}, which is none of the {column.role} channels."
            for column in free
            if column.role in declared.values() and column.role in channels.values()
            if not any(column in each for each in found.values())
        ]
    chosen = {}
    for name, role in channels.items():
        if not found[name]:
            if name in needs:
                asks.append(_absent(header, name))
            elif name in declared:
                notes.append(
                    f"Warning: no column holds {name}. If one does, give it as its column."
                )
        elif not (objection := objection_to(name, role, found[name])):
            chosen[name] = found[name][0]
        elif name in (*needs, *named, *declared):
            asks.append(objection)
        else:
            notes.append(f"Left out {name}: {objection.message}")
    return chosen


def choose_names(header: Sequence[Column], names: Mapping[str, Sequence[str]]) -> dict[str, Column]:
    """Return, for each key, the column with the first of its names that the header has."""
    measured = [column for column in header if not column.estimated]
    chosen = {}
    for key, accepted in names.items():
        alike = ([c for c in measured if squeezed(c.name) == squeezed(name)] for name in accepted)
        found = next(filter(None, alike), [])
        if len(found) > 1:
            raise PyranodeError(
                f"{len(found)} columns may hold {key}: {listed(found)}. Rename all but one."
            )
        if found:
            chosen[key] = found[0]
    return chosen
