"""Stamped rows: their interval, their grid of whole minutes, and the calendar."""
