"""The four correlations in Pagola et al. (2009), and that paper's refits to three Spanish sites.

They are those of Erbs et al. (1982), Orgill and Hollands (1977), Reindl et al. (1990) and Louche et
al. (1991). "Printed" marks a misprint in Pagola et al.
"""

from math import inf

from pyranode.irradiance.separation.published.piecewise import Piece, Piecewise

ERBS = Piecewise(
    (
        Piece(0.22, {0: 1.0, 1: -0.09}),
        Piece(0.8, {0: 0.9511, 1: -0.1604, 2: 4.388, 3: -16.638, 4: 12.336}),  # printed: -1.1604
        Piece(inf, {0: 0.165}),
    )
)
ORGILL_HOLLANDS = Piecewise(
    (
        Piece(0.35, {0: 1.0, 1: -0.249}),
        Piece(0.75, {0: 1.557, 1: -1.84}),  # printed: 1.577
        Piece(inf, {0: 0.177}),
    )
)
REINDL = Piecewise(
    (
        Piece(0.3, {0: 1.02, 1: -0.254}, by_cos_zenith=0.0123),
        Piece(0.78, {0: 1.4, 1: -1.749}, by_cos_zenith=0.177),
        Piece(inf, {1: 0.486}, by_cos_zenith=-0.182),
    )
)
LOUCHE = Piecewise(
    (Piece(inf, {0: 0.002, 1: -0.059, 2: 0.994, 3: -5.205, 4: 15.307, 5: -10.627}),),
    of_beam=True,
)

SPANISH_ERBS = Piecewise(
    (
        Piece(0.22, {0: 0.9522, 1: -0.3119}),
        Piece(0.8, {0: 0.6059, 1: 2.9877, 2: -10.5675, 3: 10.1833, 4: -3.0475}),
        Piece(inf, {0: 0.3209}),
    )
)
SPANISH_ORGILL_HOLLANDS = Piecewise(
    (
        Piece(0.35, {0: 0.9818, 1: -0.587}),
        Piece(0.75, {0: 1.2056, 1: -1.324}),
        Piece(inf, {0: 0.2552}),
    )
)
SPANISH_REINDL = Piecewise(
    (
        Piece(0.3, {0: 0.912075, 1: -0.676854}, by_cos_zenith=0.25731),
        Piece(0.78, {0: 1.197462, 1: -1.268849}, by_cos_zenith=-0.039263),
        Piece(inf, {1: 0.696484}, by_cos_zenith=-0.48929),
    )
)
SPANISH_LOUCHE = Piecewise(
    (Piece(inf, {0: -0.0033, 1: 0.0888, 2: 0.325, 3: -1.6287, 4: 8.4158, 5: -6.9684}),),
    of_beam=True,
)
