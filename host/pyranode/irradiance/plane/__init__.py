"""From GHI, DHI and DNI to the light on a plane: the sky, the ground and the horizon."""
