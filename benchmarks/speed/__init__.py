"""The speed benchmark:

`python -m benchmarks.speed [SECTION ...]`. Each figure stands beside a baseline from the same run.
"""
