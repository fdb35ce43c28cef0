"""Prints DPPy's seconds for a DPP draw and for a k-DPP draw, given L in a text file."""

import sys
import time
from collections.abc import Callable

import numpy
from dppy.finite_dpps import FiniteDPP


def seconds_per_draw(draw: Callable[[], object], draws: int = 1000) -> float:
    draw()  # The first draw pays for the decomposition.
    start = time.perf_counter()
    for _ in range(draws):
        draw()
    return (time.perf_counter() - start) / draws


def main(path: str, count: int) -> None:
    process = FiniteDPP("likelihood", L=numpy.loadtxt(path))
    print(seconds_per_draw(process.sample_exact))
    print(seconds_per_draw(lambda: process.sample_exact_k_dpp(size=count)))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
