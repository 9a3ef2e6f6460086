"""A user's program for the tests to run, and the helpers that watch it."""

import shlex
import sys
import time
from pathlib import Path

SOLVER = """
import os, sys, time
from decimal import Decimal, getcontext

getcontext().prec = 50
n = int(sys.argv[1])
with open("started.log", "a") as log:
    print(n, file=log)
while os.path.exists(f"hold-{n}"):
    time.sleep(0.02)
if os.path.exists(f"fail-{n}"):
    sys.exit("first line\\nthe mesh is tangled")
print("step 1 of 1: residual = small")
print("third =", (1 + Decimal(3) / n**2 + Decimal(1) / n**4) / 3)
print(f"  lift=   {2 + 1 / n:.15E}".replace("E", "D"))
"""
COMMAND = f"{shlex.quote(sys.executable)} -S solver.py {{n}}"


def started():
    log = Path("started.log")
    return sorted(map(int, log.read_text().split())) if log.exists() else []


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
