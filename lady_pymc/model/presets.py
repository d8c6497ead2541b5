"""Named combinations of the model's options."""

from typing import Any

from pandas.api.types import is_bool_dtype, is_numeric_dtype

from lady_pymc.data import DynamicNetwork

MOST_ATTRIBUTES = 4  # each costs a covariate, and a table of personal details can have hundreds


def grouping_attributes(net: DynamicNetwork) -> list[str]:
    """The attributes that sort actors into groups: neither names, which all differ, nor constants."""
    return [
        str(name) for name, column in net.attributes.items() if 2 <= column.nunique() <= max(column.count() // 2, 2)
    ]


def _measured_attributes(net: DynamicNetwork) -> list[str]:
    numbers = (n for n, c in net.attributes.items() if is_numeric_dtype(c) and not is_bool_dtype(c))
    return [str(name) for name in numbers if net.attributes[name].nunique() > 2]


def _forecast(net: DynamicNetwork) -> dict[str, Any]:
    groups = grouping_attributes(net)
    attributes = [f"same({name})" for name in groups]
    attributes += [f"difference({name})" for name in _measured_attributes(net) if name not in groups]
    covariates = [
        *attributes[:MOST_ATTRIBUTES],
        *(f"{same}:history(16)" for same in attributes[: min(len(groups), 1)]),
        *("history(4)", "history(16)", "share(16)", "activity(2)", "overlap:recent", "overlap(16)"),
        *(["reciprocity(4)"] if net.directed else []),
    ]
    return {"n_dims": 2, "dynamics": "reverting", "sociality": True, "pooled": True, "covariates": covariates}


PRESETS = {"forecast": _forecast}


def preset_options(name: str, net: DynamicNetwork) -> dict[str, Any]:
    """The options of `build_model` that a preset stands for on this network."""
    if name not in PRESETS:
        raise ValueError(f"preset must be {' or '.join(map(repr, PRESETS))}, or None. Got {name!r}.")
    return PRESETS[name](net)
