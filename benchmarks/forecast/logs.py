"""The real logs that forecasts are scored on, and their origins."""

import os
from pathlib import Path

import numpy as np

import lady_pymc as lady

# name: (file, attributes, window, start)
FILES = {
    "ht2009": ("ht2009_contact_list.dat.gz", 1800, 0),
    "sfhh": ("SFHH_tij.dat.gz", 1200, 32_400),
    "highschool": ("HighSchool2013_proximity_net.csv.gz", 1200, 1_385_982_000),
}
