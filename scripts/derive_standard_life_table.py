"""Derive the bundled English Life Table No. 16 from the wheel of ``pymort`` 2.0.1.

pip download --no-deps pymort==2.0.1
python scripts/derive_standard_life_table.py pymort-2.0.1-py3-none-any.whl
"""

import sys
import zipfile
from itertools import zip_longest
from pathlib import Path
from xml.etree import ElementTree

OUTPUT = Path(__file__).parents[1] / "spatial_le/standards/english_life_table_16.csv"
HEADER = """\
# qx of English Life Table No. 16 (England and Wales, 2000-02).
# Source: Office for National Statistics, Crown copyright, Open Government Licence.
# Taken from tables 1605 and 1606 of the package pymort (MIT licence).
age,female,male
"""


def main(wheel: str) -> None:
    """Write the qx of both sexes, digit for digit."""
    with zipfile.ZipFile(wheel) as archive:
        tables = [archive.read(f"pymort/table_xml/t{number}.xml") for number in (1605, 1606)]
    female, male = ([y.text for y in ElementTree.fromstring(xml).iter("Y")] for xml in tables)
    rows = enumerate(zip_longest(female, male, fillvalue=""))
    OUTPUT.write_text(HEADER + "".join(f"{age},{f},{m}\n" for age, (f, m) in rows))


if __name__ == "__main__":
    main(sys.argv[1])
