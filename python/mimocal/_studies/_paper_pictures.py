"""The paper's experiments as figures."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ._figures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, new_figure
from ._paper_experiments import Experiment

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AXIS_LABELS = {"snr_db": "SNR (dB)", "iteration": "iteration"}
# Label, line and colour of each curve.
_STYLES = {
    "music": ("MUSIC, uncalibrated", "s:", ORANGE),
    "esprit": ("ESPRIT, uncalibrated", "d:", PURPLE),
    "start": ("paper, start", "v--", RED),
    "paper": ("paper, iterated", "^-", RED),
    "paper_reduced": ("paper, δ reduced to antennas", "v--", RED),
    "ml": ("mimocal's default", "o-", BLUE),
    "ml_tolerance": ("default, given the errors' spread", "x--", GREEN),
    "bound": ("Cramér-Rao bound", "-", GREY),
}


def draw(experiment: Experiment) -> Figure:
    count = len(experiment.panels)
    figure = new_figure(7.5 if count == 1 else 5 * count, 5.4)
    figure.suptitle(experiment.title)
    for ax, panel in zip(
        figure.subplots(1, count, squeeze=False)[0], experiment.panels, strict=True
    ):
        for name, values in panel.curves.items():
            label, line, colour = _STYLES[name]
            ax.plot(experiment.points, values, line, color=colour, ms=4, lw=1.3, label=label)
        if experiment.axis == "snr_db":
            ax.set_yscale("log")
            ax.yaxis.set_major_formatter("{x:g}")
        else:
            ax.set_ylim(bottom=0)
        ax.set(xlabel=_AXIS_LABELS[experiment.axis], ylabel=panel.quantity)
        ax.set_xticks(experiment.points)
        ax.grid(which="both", alpha=0.2)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=3, fontsize=9)
    return figure
