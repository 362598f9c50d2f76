"""Draw docs/norway.png: cars/norway and the 2011 reference path beside Statistics Norway's figures.

    python benchmarks/norway_figure.py [--browser PATH]

Needs Chromium or Chrome, which takes the picture.
"""

from __future__ import annotations

import argparse
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

import nordemand

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "norway.png"
WIDTH, HEIGHT = 1200, 520
BLACK, GREY, GREEN = "#222222", "#808080", "#009E73"
# Each type's name, colour, and where its name stands.
TYPES = {
    "41": ("Petrol", "#D55E00", 2011, 72),
    "44": ("Diesel", "#0072B2", 2019, 63),
    "38": ("Plug-in hybrid", "#CC79A7", 2026.5, 2.6),
    "71": ("Electric", GREEN, 2038, 85),
}


def draw() -> go.Figure:
    norway, report = nordemand.run("cars/norway"), nordemand.run("cars/norway-2011")
    fit = nordemand.run("cars/norway-calibrate").fit.set_index("year")
    titles = ("Share of car kilometres, % (fitted)", "CO₂ from cars, million tonnes (only 2005 fitted)")
    figure = make_subplots(cols=2, subplot_titles=titles, horizontal_spacing=0.06)

    def line(col: int, values: pd.Series, colour: str, dash: str = "solid") -> None:
        figure.add_scatter(
            x=values.index, y=values, mode="lines", line_color=colour, line_dash=dash, row=1, col=col
        )

    def dots(col: int, values: pd.Series, colour: str) -> None:
        figure.add_scatter(x=values.index, y=values, mode="markers", marker_color=colour, row=1, col=col)

    def label(col: int, text: str, colour: str, x: float, y: float) -> None:
        figure.add_annotation(text=text, x=x, y=y, font_color=colour, showarrow=False, row=1, col=col)

    for code, (name, colour, x, y) in TYPES.items():
        line(1, 100 * norway[f"share31{code}"], colour)
        dots(1, 100 * fit.target[fit.variable == f"share31{code}"], colour)
        label(1, name, colour, x, y)
    line(1, 100 * report["share3171"], GREEN, "dash")
    label(1, "Electric, 2011 path", GREEN, 2051, 36)

    line(2, report["co2"] / 1000, GREY, "dash")
    line(2, fit.model[fit.variable.str.startswith("co2*")] / 1000, GREY, "dot")
    line(2, norway["co2"] / 1000, "#0072B2")
    dots(2, fit.target[fit.variable == "co2"] / 1000, BLACK)
    label(2, "2011 path, scaled to all cars", GREY, 2038, 6.2)
    label(2, "cars/norway", "#0072B2", 2041, 1.5)
    label(2, "with biofuel<br>taken out", GREY, 2016, 3.1)

    for col in (1, 2):
        figure.add_vrect(x0=2025.5, x1=2060, fillcolor=BLACK, opacity=0.04, line_width=0, row=1, col=col)
    key = "Dots: Statistics Norway, tables 12577 and 13931. Solid lines: cars/norway. Shaded: projection."
    figure.add_annotation(text=key, x=0, y=-0.15, xref="paper", yref="paper", showarrow=False)
    figure.update_xaxes(range=[2004, 2060]).update_yaxes(rangemode="tozero")
    return figure.update_layout(
        template="simple_white",
        showlegend=False,
        width=WIDTH,
        height=HEIGHT,
        font_size=14,
        margin={"l": 45, "r": 25, "t": 40, "b": 75},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--browser", default=shutil.which("chromium") or shutil.which("google-chrome"))
    if not (browser := parser.parse_args().browser):
        parser.error("neither chromium nor google-chrome is on the PATH; give --browser")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync hide-scrollbars"
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags += " no-sandbox"
    plot = draw().to_html(full_html=False, config={"staticPlot": True})
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "figure.html"
        page.write_text(f'<meta charset="utf-8"><body style="margin:0">{plot}', "utf-8")
        options = [*flags.split(), f"user-data-dir={folder}/profile", f"window-size={WIDTH},{HEIGHT}"]
        command = [browser, *(f"--{option}" for option in options), f"--screenshot={PICTURE}", page.as_uri()]
        subprocess.run(command, check=True, capture_output=True)
    print(f"Wrote {PICTURE}")


if __name__ == "__main__":
    main()
