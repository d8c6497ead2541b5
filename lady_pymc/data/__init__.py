"""The ways in: contact logs and data sets."""

import lady_pymc.network


def __getattr__(name: str) -> object:
    if name in ("DynamicNetwork", "inspect_contacts", "read_contacts"):
        return getattr(lady_pymc, name)
    if name == "dyad_pairs":
        from lady_pymc.network.dyads import dyad_pairs

        return dyad_pairs
    raise AttributeError(name)
