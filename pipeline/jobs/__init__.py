"""Run jobs: convert many files unattended, and on a rerun only those that have changed.

`runner` leads a run. It reads the `manifest` of earlier runs, has `agenda` decide what to do, and
hands the tasks to `work` in this process or to `cluster` on Dask.
"""
