"""Curves at age: growth, weight, natural mortality, reproduction, selectivity and the first year's numbers.

An assessment's curves are a fixed list of steps, each a small formula with its derivatives. `builder` writes
the list once, and `program` runs it. Steps that depend on no estimated parameter run once a trial.
"""
