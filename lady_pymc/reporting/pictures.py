"""Figures inside the page."""

import base64
import io

from matplotlib.figure import Figure


def page_figure(height: float, share: float = 1) -> Figure:
    """So many inches high, and as wide as this share of the page."""
    return Figure(figsize=(10 * share, height), layout="constrained")


def data_url(figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=140)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
