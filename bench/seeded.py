"""Seeded cases in virtual time. No figure of theirs depends on the machine, so all cores work."""

import multiprocessing
from collections.abc import Callable, Iterable
from typing import TypeVar

Case, Outcome = TypeVar("Case"), TypeVar("Outcome")


def try_all(trial: Callable[[Case], Outcome], cases: Iterable[Case]) -> list[Outcome]:
    with multiprocessing.get_context("fork").Pool() as pool:
        return pool.map(trial, cases, chunksize=1)
