"""What a page needs to draw its figures without a network."""

from importlib import resources


def plotly_script() -> str:
    """The source of Plotly's JavaScript, to put inside a page."""
    return (resources.files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
