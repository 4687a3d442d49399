"""Standard populations for direct age standardisation."""

from dataclasses import dataclass

import numpy as np

from spatial_le.arrays import Floats, Ints


@dataclass(frozen=True)
class StandardPopulation:
    """People by age band. ``ages`` holds lower bounds, and the last band is open."""

    name: str
    ages: Ints
    weights: Floats


def _standard(name: str, young: list[int], fives: list[int]) -> StandardPopulation:
    """``young`` covers ages 0-4, whole or as 0 and 1-4. ``fives`` goes on from 5-9."""
    ages = [0, 1][: len(young)] + [5 * (band + 1) for band in range(len(fives))]
    return StandardPopulation(name, np.array(ages), np.array(young + fives, dtype=float))


# fmt: off
STANDARD_POPULATIONS = {standard.name: standard for standard in (
    # European Standard Population of 1976.
    _standard("esp1976", [1600, 6400], [7000] * 10 + [6000, 5000, 4000, 3000, 2000, 1000, 1000]),
    # European Standard Population of 2013 (Eurostat).
    _standard("esp2013", [1000, 4000], [
        5500, 5500, 5500, 6000, 6000, 6500, 7000, 7000, 7000, 7000,
        6500, 6000, 5500, 5000, 4000, 2500, 1500, 800, 200]),
    # WHO World Standard 2000-2025, as SEER's standard million.
    _standard("who2000", [88569], [
        86870, 85970, 84670, 82171, 79272, 76073, 71475, 65877, 60379, 53681,
        45484, 37187, 29590, 22092, 15195, 9097, 4398, 1500, 400, 50]),
    # Segi's world standard, as modified by Doll (1966).
    _standard("segi", [2400, 9600], [
        10000, 9000, 9000, 8000, 8000, 6000, 6000, 6000, 6000, 5000,
        4000, 4000, 3000, 2000, 1000, 500, 500]),
    # United States standard million of 2000.
    _standard("us2000", [13818, 55317], [
        72533, 73032, 72169, 66478, 64529, 71044, 80762, 81851, 72118, 62716,
        48454, 38793, 34264, 31773, 26999, 17842, 15508]),
)}
# fmt: on
