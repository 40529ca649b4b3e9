"""The monthly report: a station's month from the store, as figures and as one printable page.

`minutes` reads the month, `performance` works out yields and ratios, `figures` gathers all as plain
data, and `page` and `bars` draw it. It may import the layers below `studies`.
"""
