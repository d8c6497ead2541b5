"""The figures that Durante and Dunson (2016) report."""

SIMULATION_AUC = [0.603, 0.901, 0.943, 0.947]  # for 0 to 3 dimensions
SIMULATION_DIMS = 2
SCHOOL_AUC = 0.978
SCHOOL_DIMS = 4

# Table 1: medians over 100 sets, for t45 to t50.
TABLE = {
    "forecast": {
        "table-lady": [0.913, 0.837, 0.916, 0.923, 0.936, 0.935],
        "table-gp": [0.894, 0.803, 0.891, 0.921, 0.916, 0.923],
        "table-tergm": [0.877, 0.739, 0.847, 0.818, 0.848, 0.855],
    },
    "replicate": {
        "table-lady": [0.958, 0.958, 0.956, 0.954, 0.949, 0.936],
        "table-gp": [0.944, 0.940, 0.934, 0.923, 0.933, 0.925],
        "table-tergm": [0.877, 0.873, 0.888, 0.877, 0.879, 0.891],
    },
}
