"""Time NumPy's dgemm. Each input line is "m n k transA transB repeats"; each reply is seconds."""

import ctypes
import sys
import time

import numpy as np


def library() -> str:
    """Name the OpenBLAS that NumPy has loaded, and the kernel that it chose."""
    with open("/proc/self/maps", encoding="utf-8") as maps:
        paths = [line.split()[-1] for line in maps if "libopenblas" in line]
    if not paths:
        sys.exit("NumPy does not use OpenBLAS here; install libopenblas-dev")
    config = ctypes.CDLL(paths[0]).openblas_get_config
    config.restype = ctypes.c_char_p
    return str(config().decode())


def fastest(m: int, n: int, k: int, trans_a: int, trans_b: int, repeats: int) -> float:
    """Return the least time that one product took."""
    rng = np.random.default_rng(1)
    a = rng.random((k, m)).T if trans_a else rng.random((m, k))
    b = rng.random((n, k)).T if trans_b else rng.random((k, n))
    c = np.zeros((m, n))
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        np.matmul(a, b, out=c)
        best = min(best, time.perf_counter() - start)
    return best


if __name__ == "__main__":
    print(library(), flush=True)
    for request in sys.stdin:
        print(fastest(*map(int, request.split())), flush=True)
