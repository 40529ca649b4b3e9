"""Separation models from the literature, which run on the host only.

A model is a function from a `sky.Sky` to each row's diffuse fraction: DHI over GHI, from 0 to 1. It
is listed in `catalogue`. The package imports only `irradiance.arrays` and `errors` from the rest of
pyranode. docs/published-models.md gives the sources, and our own choices.
"""
