"""Many inputs in, an output folder out: a result for each, ``summary.csv`` and ``index.html``.

Each input is rated in a process that can be killed, and each result is whole or absent.
Read ``run.py`` first; ``scheduler.py`` hands out the tasks.
"""
