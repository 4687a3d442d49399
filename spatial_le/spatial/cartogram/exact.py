"""The flow method: passes on a grid, then polish and repair until the areas are exact."""

import numpy as np

from spatial_le.feedback.progress import progress_bar
from spatial_le.spatial.cartogram.flow import Grid, flow_pass
from spatial_le.spatial.cartogram.polish import polish_step
from spatial_le.spatial.cartogram.repair import repair
from spatial_le.spatial.cartogram.sheet import Sheet

# These bound the work. A map that needs more gets a warning with its true error.
MOST_PASSES, MOST_POLISHES, MOST_REPAIRS = 12, 80, 8
FIRST_SIDE, LARGEST_SIDE = 64, 1024
FIRST_BLUR, BLUR_DECAY, LEAST_BLUR = 4.0, 0.7, 0.7
LONGEST_EDGE_IN_CELLS = 3
# The polish takes errors this small in a step or two, at less cost than a pass.
GOOD_ENOUGH_TO_POLISH = 0.3


def grid_side(areas: int) -> int:
    """Fine enough for most areas to span many cells."""
    return int(np.clip(30 * np.sqrt(areas), FIRST_SIDE, LARGEST_SIDE))


def equalize(sheet: Sheet, tolerance: float) -> None:
    """Deform the sheet until every area is within the tolerance and no edges cross."""
    finest = grid_side(sheet.mesh.size)
    most_vertices = 4 * len(sheet.points) + min(20_000 + 300 * sheet.mesh.size, 400_000)
    with progress_bar("Cartogram") as bar:

        def done_a_step() -> None:
            bar.set_postfix_str(f"worst error {sheet.worst_error:.2%}", refresh=False)
            bar.update()

        for number in range(MOST_PASSES):
            if sheet.worst_error <= (GOOD_ENOUGH_TO_POLISH if number > 1 else tolerance):
                break
            longest = LONGEST_EDGE_IN_CELLS * Grid.around(sheet.points, finest).cell
            sheet.split(
                np.ceil(sheet.mesh.edge_lengths(sheet.points) / longest).clip(1).astype(int)
            )
            blur = max(FIRST_BLUR * BLUR_DECAY**number, LEAST_BLUR)
            flow_pass(sheet, min(FIRST_SIDE * 2**number, finest), blur)
            done_a_step()

        polishes = 0
        for _ in range(MOST_REPAIRS):
            # A margin, so that the vertices that repair adds seldom undo the polish.
            while sheet.worst_error > tolerance / 2 and polishes < MOST_POLISHES:
                polish_step(sheet, most_vertices * 3 // 4)  # The rest are kept for repair.
                polishes += 1
                done_a_step()
            repair(sheet, most_vertices)
            if sheet.worst_error <= 0.99 * tolerance or polishes == MOST_POLISHES:
                return
