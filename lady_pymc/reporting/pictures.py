"""Figures inside the page."""

import base64
import io

from matplotlib.figure import Figure


def page_figure(height: float) -> Figure:
    """As wide as the page, and so many inches high."""
    return Figure(figsize=(10, height), layout="constrained")


def data_url(figure: Figure) -> str:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=140)
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
