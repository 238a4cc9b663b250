"""compute.py FUNCTION N prints the result and the milliseconds that it took."""

import sys
import time


def fib(n: int) -> int:
    return n if n < 2 else fib(n - 1) + fib(n - 2)


def additions(n: int) -> int:
    total = 0
    i = 0
    while i < n:
        total = total + i
        i = i + 1
    return total


began = time.perf_counter()
result = {"fib": fib, "additions": additions}[sys.argv[1]](int(sys.argv[2]))
print(result, 1000 * (time.perf_counter() - began))
