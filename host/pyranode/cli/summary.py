"""A few days of results as a table for the terminal."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from pyranode.pipeline.sums import by_period, quarter_sums
from pyranode.station.site import Plant, plane_suffix


def _cells(values: pd.Series, digits: int) -> list[str]:
    return ["-" if pd.isna(value) else f"{value:.{digits}f}" for value in values]


def print_summary(results: pd.DataFrame, plant: Plant) -> None:
    """Print hourly means for up to two days and daily sums for more, then the totals."""
    titles = {"ghi": "global", "dhi": "diffuse", "dni": "direct"}
    for plane in plant.planes:
        mounting = "tracker" if plane.tracker else f"{plane.tilt:g}°/{plane.azimuth:g}°"
        titles["poa_global" + plane_suffix(plant.planes, plane)] = f"{plane.name}\n{mounting}"
    by_hour, energies = len(results) <= 2 * 1440, [f"{name}_kwh" for name in titles]
    periods = by_period(quarter_sums(results), "1h" if by_hour else "1d", plant.zone)

    table = Table(box=box.SIMPLE, show_footer=True)
    table.add_column(f"{plant.zone}\n{'mean W/m²' if by_hour else 'kWh/m²'}", "total kWh/m²")
    for title, total in zip(titles.values(), _cells(periods[energies].sum(), 2), strict=True):
        table.add_column(title, total, justify="right")
    table.add_column("mostly")
    for start, row in periods.iterrows():
        sky = "" if pd.isna(row["sky"]) or row["sky"] == "night" else row["sky"]
        if not by_hour:
            table.add_row(f"{start:%Y-%m-%d}", *_cells(row[energies], 2), sky)
        elif sky:
            table.add_row(f"{start:%Y-%m-%d %H:%M}", *_cells(row[list(titles)], 0), sky)
    Console(highlight=False).print(table)
