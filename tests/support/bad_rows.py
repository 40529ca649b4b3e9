"""Faults as they occur in a sensor's record. Each spoils the rows `at` of an array, in place."""

import numpy as np


def frozen(values, at, random):
    values[at] = values[at.start - 1]


def straight_line(values, at, random):
    line = np.linspace(values[at.start - 1], values[at.stop], at.stop - at.start + 2)
    values[at] = line[1:-1].round(1)


def zero(values, at, random):
    values[at] = 0


def covered(values, at, random):
    share, noise = random.uniform(0.005, 0.04), random.normal(0, 0.3, at.stop - at.start)
    values[at] = (share * values[at] + noise).round(1)


def code(values, at, random):
    values[at] = random.choice([65535, 6553.5, 655.35, 3276.7, 327.67, -3276.8, 9999])


def impossible(values, at, random):
    values[at] = (values[at] + random.uniform(2200, 2400)).round(1)


# Each with its shortest and longest length in hours.
FAULTS = {
    frozen: (2, 30),
    straight_line: (3, 9),
    zero: (1, 72),
    covered: (24, 72),
    code: (2, 6),
    impossible: (1, 3),
}
