"""Draw the README's picture: ``python docs/newlyn_figure.py``."""

from pathlib import Path

from matplotlib import pyplot

import evworkbench as ev

surge = ev.datasets.newlyn().rename("Surge at Newlyn (m)")
figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 3.3), layout="constrained")
ev.choose_block_size(surge, [5, 7, 10, 14, 20, 28, 40, 56, 80, 110]).plot(ax=left)
ev.BlockMaxima(surge, 20, per_year=584.4).fit().plot_return_levels(ax=right)
figure.savefig(Path(__file__).with_name("newlyn.png"), dpi=90, metadata={"Software": None})
