import itertools

import numpy as np
import pytest

from cpue._common.plot_style import new_figure
from cpue._plots.influence import ratio_axis
from cpue._plots.influence_cdi import INFLUENCE_INCHES


@pytest.mark.parametrize("reach", np.geomspace(0.001, 0.5, 12))
def test_the_labels_of_a_narrow_influence_panel_do_not_overlap(reach):
    figure, axes = new_figure(width=INFLUENCE_INCHES, height=1, layout="none")
    axes.set(position=(0, 0.3, 1, 0.6), xscale="log")
    axes.set_xlim(ratio_axis(axes.xaxis, np.exp([-reach, 0.8 * reach]), ticks=3))
    figure.canvas.draw()
    low, high = axes.get_xlim()
    shown = [label for label in axes.get_xticklabels() if low <= label.get_position()[0] <= high]
    boxes = [label.get_window_extent() for label in shown]
    assert boxes and all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))
