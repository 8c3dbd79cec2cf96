"""ADMB's functions. Each is defined in one place, where it enters the table `BUILTINS`."""

from mcbe_admb.meaning.builtins import densities, matrices, numbers, summaries
from mcbe_admb.meaning.builtins.table import BUILTINS, CHANGES_ARGUMENT

__all__ = ["BUILTINS", "CHANGES_ARGUMENT", "densities", "matrices", "numbers", "summaries"]
