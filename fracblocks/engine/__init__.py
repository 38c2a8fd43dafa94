"""The block contract, scheduling, the run and its results. It knows no particular block.

Blocks -> `assembly` -> a graph of sums and kernels -> `schedule` -> `linker` -> `run` -> `result`.
"""
