"""`python -m pyranode_training STATIONS FOLDER` writes the package's fitted data."""

import json
import sys
from pathlib import Path

from pyranode.cli.common.console import progress, say
from pyranode.errors import PyranodeError
from pyranode.irradiance.observed import Observed
from pyranode.irradiance.separation.coefficients import keep_release
from pyranode.studies.variability.synthesis import fit_sites
from pyranode.version import __version__
from pyranode_core.coefficients import Coefficients
from pyranode_training.margins import error_rows, fit_margins, read_planes
from pyranode_training.recipe import ROUNDS, train
from pyranode_training.stations import read_spread_stations, read_stations

source, folder = map(Path, sys.argv[1:3])
try:
    say("Reading the stations.")
    stations, with_spread = read_stations(source), read_spread_stations(source)
except PyranodeError as error:
    sys.exit(str(error))
with progress("Fitting", ROUNDS) as report:
    files = train(stations, with_spread, report)
skies = [Observed(s.site, s.minutes, {"ghi": s.ghi}) for s in stations if s.step == 1]
files["variability.json"] = fit_sites(skies).model_dump_json().encode() + b"\n"
if (folder / "coefficients.bin").exists():
    keep_release(folder, __version__)  # for the rows that were stored under it
for name, data in files.items():
    (folder / name).write_bytes(data)
# The planes' margins are fitted last, to the errors that the new networks leave.
fitted = fit_margins([error_rows(each) for each in read_planes(source.parent).values()])
(folder / "margins.json").write_text(json.dumps(fitted._asdict()) + "\n")
written = Coefficients(files["coefficients.bin"])
say(f"Wrote coefficients {written.id} and the host's networks, from {len(stations)} stations.")
