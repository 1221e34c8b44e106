"""A compiled twin of the engine, for sites whose drivers come to one place. It gives the engine's logs, much sooner.

Only the event loop is written again here. `owners`, `station` and `supply` follow the engine's modules of those names
event for event, and `agenda` stands in for SimPy. The rules of charging, the battery, the meters and the policies are
the engine's own functions, compiled. `support` says which studies it takes.

Start at `simulate`. It has `pack` turn a site into the arrays of `state`, and runs `loop` on them through `compiler`.
"""
