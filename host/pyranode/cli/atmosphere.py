"""The options for aerosol and water vapour, which `clearsky` and `forecast` share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from typer import Option

from pyranode.cli.common.groups import Place, Reading
from pyranode.cli.common.options import given

if TYPE_CHECKING:
    from pyranode.studies.aerosol.sources import Source


def option(text: str, metavar: str | None = None, **limits: Any) -> Any:
    return Option(help=text, metavar=metavar, rich_help_panel="Atmosphere", **limits)


Step = Annotated[int, Option(min=1, max=60, help="Minutes from row to row.")]


class Air(NamedTuple):
    """The aerosol and the water vapour, and the model of the clear sky."""

    aerosol: Annotated[
        Path | None, option("AERONET version 3, or a table with aod500 and so on.", "FILE")
    ] = None
    aod700: Annotated[float | None, option("A constant aerosol depth at 700 nm.", min=0, max=5)] = (
        None
    )
    aod500: Annotated[float | None, option("Or one at 500 nm.", min=0, max=5)] = None
    aod380: Annotated[float | None, option("With --aod500, one at 380 nm.", min=0, max=5)] = None
    water: Annotated[float | None, option("Constant water vapour, in cm.", min=0.01, max=9)] = None
    conversion: Annotated[Literal["angstrom", "bird"], option("How to get to 700 nm.")] = "angstrom"
    model: Annotated[
        Literal["solis", "ineichen"] | None, option("Solis if aerosol depth is given.")
    ] = None

    def sources(self, file: Path | None, reading: Reading) -> tuple["Source", "Source"]:
        """Return two sources of aerosol and water data: the measurements' file, and the options."""
        from pyranode.studies.aerosol.sources import read_sources

        depths = given(aod700=self.aod700, aod500=self.aod500, aod380=self.aod380)
        return read_sources(
            file, self.aerosol, depths, self.water, self.conversion, reading.tz, reading.date_order
        )


def site_of(source: "Source", place: Place) -> dict[str, float]:
    """Return the site in an AERONET file, or {} if both `--lat` and `--lon` are given.

    Those name another place, to which the file's altitude does not apply.
    """
    return source.site if None in (place.lat, place.lon) else {}
