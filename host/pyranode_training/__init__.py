"""Training the shipped models and their error bounds on reference stations: `make train`.

`stations` reads the data, `lessons` and `spread` turn it into `samples`, and `recipe` fits the
networks, the table of `tamura-refit` and the bounds. `margins` fits the bounds of planes.

Like every study, it may import other studies and the layers below them: `store`, `formats`,
`quality`, `irradiance`, `station`, `errors` and `pyranode_core`.
"""
