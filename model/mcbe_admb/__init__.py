"""Reads a fixed-effects ADMB template and evaluates it, with exact gradients. It knows nothing of fish.

A template passes through five stages, each in its own place:

    parsing/            text              to a syntax tree
    meaning/            a syntax tree     to calls that build a graph, by running it on symbols
    tape/graph.py       those calls       to a graph of scalar operations; `tape/gradient.py` adds its gradient
    tape/simplify.py    the graph         to fewer, larger steps; `tape/schedule.py` batches them
    tape/program.py     those steps       to numbers, by the kernels of `mcbe_model.tape`

`data.py` and `recording.py` put the stages together. A template is untrusted text: it is only ever interpreted,
within `limits.py`, and its one window on the world is the function that reads its folder's files.
"""
