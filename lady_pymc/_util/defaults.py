"""A default that can be told from the same value, given."""


class _Unstated(int):
    """Equal to its number, but not the same object."""


#: One step, unless the function has a better horizon for a caller who asked for none.
UNSTATED: int = _Unstated(1)
