"""The names of all separation models, and which of them can split data of a given interval."""

from pyranode.errors import PyranodeError
from pyranode.irradiance.separation.published import catalogue
from pyranode_core import models

HINDSIGHT = "hindsight-net"
NETWORKS = (models.DEFAULT, HINDSIGHT)  # work at every interval
OWN = (*models.NAMES, HINDSIGHT)
ALL = (*OWN, *catalogue.FIXED, *catalogue.FITTED)
BY_MINUTES = ("tamura", "tamura-refit")  # need one-minute data, for their moving function
COARSEST_MINUTES = 60


def choose_model(
    asked: str | None, step: int, usual: str = models.DEFAULT, own_coefficients: bool = False
) -> tuple[str, str | None]:
    """Return the model for rows of `step` minutes, and a notice if a setting is not followed.

    `asked` is a model that the user named, and is refused if it cannot split such rows. `usual`
    applies when none is named, and gives way to the default if it needs one-minute data.
    `own_coefficients` says that the user gave a coefficient file that serves minutes only.
    """
    if asked is not None and asked not in ALL:
        raise PyranodeError(f"There is no model {asked!r:.40}. Use one of {', '.join(ALL)}.")
    spacing, model = f"The data has one value every {step} minutes", asked or usual
    if step > COARSEST_MINUTES:
        raise PyranodeError(f"{spacing}, which no model can split. Give hourly or finer data.")
    if step > 1 and asked in BY_MINUTES:
        raise PyranodeError(f"{spacing}, and {asked} needs one a minute. Leave the model out.")
    if step > 1 and model in BY_MINUTES:
        return models.DEFAULT, f"{spacing}, so it is split by {models.DEFAULT}, not {model}."
    if own_coefficients and model in NETWORKS and (step > 1 or model == HINDSIGHT):
        return model, (
            f"The coefficient file is for {models.DEFAULT} on minutes, and is not used here. "
            "For coarse data, run pyranode calibrate split on such data."
        )
    return model, None
