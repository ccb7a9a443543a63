"""The calls of a simulated population as PLINK's .bed, .bim and .fam."""

from typing import IO

import numpy as np

from mqtl.kernels.compiler import kernel
from mqtl.simulation.population import Population

_BY_MARKER = b"\x6c\x1b\x01"
_BASES_PER_CM = 1_000_000


def write_bed(file: IO[bytes], population: Population) -> None:
    """Each marker goes straight to its place in the file, so only one is ever in memory."""
    typed = np.flatnonzero(population.typed)
    codes = np.zeros((len(typed) + 3) // 4 * 4, np.uint8)
    packed = np.empty(len(codes) // 4, np.uint8)
    file.write(_BY_MARKER)
    for marker, calls in population.markers():
        _pack(calls, typed, codes, packed)
        file.seek(len(_BY_MARKER) + int(marker) * len(packed))
        file.write(packed.data)


def write_bim(file: IO[bytes], population: Population) -> None:
    markers = population.map
    columns = markers.chromosomes, markers.markers, markers.position_cm.tolist()
    for chromosome, name, cm in zip(*columns, strict=True):
        file.write(f"{chromosome}\t{name}\t{cm}\t{round(cm * _BASES_PER_CM) + 1}\t1\t2\n".encode())


def write_fam(file: IO[bytes], population: Population) -> None:
    """One family, since PLINK looks for parents only within a family."""
    typed, parents = np.flatnonzero(population.typed), population.animals["parents"]
    sexes = np.where(population.animals["male"], 1, 2)
    sexes[parents[(parents[:, 0] == parents[:, 1]) & (parents[:, 0] >= 0), 0]] = 0
    rows = np.column_stack([typed + 1, population.recorded_parents[typed] + 1, sexes[typed]])
    np.savetxt(file, rows, "sim %d %d %d %d -9")


@kernel
def _pack(calls: np.ndarray, typed: np.ndarray, codes: np.ndarray, packed: np.ndarray) -> None:
    """Four calls to a byte, the first lowest: 0 for 1/1, 2 for 1/2, 3 for 2/2 and 1 if missing."""
    for place, animal in enumerate(typed):
        first, second = calls[animal, 0], calls[animal, 1]
        codes[place] = (second & 2) | (~first & 1)
    for byte in range(len(packed)):
        low = codes[4 * byte] | codes[4 * byte + 1] << 2
        packed[byte] = low | codes[4 * byte + 2] << 4 | codes[4 * byte + 3] << 6
