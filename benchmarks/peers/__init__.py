"""Other optimizers behind one interface; their libraries are in benchmarks/requirements.txt.

Each module has `optimize(problem, budget, seed) -> Trace`, where the budget counts simulations.
Those that use a GP also have `suggest(x, y, seed)`: one fit from cold and one suggestion, to
maximize `y` (n,) over the unit cube that holds `x` (n, d).
"""
