"""What a page needs to draw its figures without a network."""

from importlib import resources


def plotly_script() -> str:
    return (resources.files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
