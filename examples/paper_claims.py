"""The paper's claims that have no experiment of its own; see docs/paper.md."""

import sys
from functools import partial

from mimocal import Array, Tolerance, estimate, study

scenes = {
    "any phase errors": {"gains": Tolerance(phase_deg=360)},
    "one Doppler": {"coherent": True},
    "position errors": {"gains": Tolerance(position=0.05)},
}
paper = partial(estimate, method="paper", max_iterations=5, tol=0)
methods = {
    "start": partial(paper, max_iterations=0),
    "paper": paper,
    "per_target": partial(paper, per_target=True),
    "ml": "ml",
}
runs = int(sys.argv[1]) if sys.argv[1:] else 500
for name, scene in scenes.items():
    case = study.Case(Array.ula(10), [10, 20, 30], snr_db=20, **scene)
    for r in study.run(case, methods, runs=runs):
        print(f"{name}, {r.method}: RMSE {r.rmse:.3g} degrees, {r.warned} warned")
