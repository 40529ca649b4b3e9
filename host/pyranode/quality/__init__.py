"""Quality control: telling good measurements from bad.

`screen` says which values are sound. `components` holds GHI, DHI and DNI against each other, and
`sensor` watches the pyranometer over weeks.
`clock` and `daylight` compare whole days
with the sun's course, to find a wrong clock, site or unit. `findings` puts the results into words.
All work on arrays, and none reads a file or the database.

It may import `irradiance`, `station`, `errors` and `pyranode_core`, but not `formats`.
"""
