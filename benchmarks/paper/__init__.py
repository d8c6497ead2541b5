"""The results of Durante and Dunson (2016) again, beside the two rivals that they compare with."""
