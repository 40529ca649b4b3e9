"""Storing what arrives: a logger's messages by `ingest`, files and sources by `intervals`."""
