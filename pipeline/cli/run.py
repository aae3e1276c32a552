"""`soldner run`: run a job file, or list what it would do."""

import argparse

from ..base.diagnostics import Caller
from ..base.errors import SoldnerError
from ..jobs.job import read_job
from ..jobs.log import Log
from ..jobs.runner import list_job, run_job
from .exiting import code_of, message_of, status_of
from .notices import notices_to
from .parser import options_of


def execute(arguments: argparse.Namespace) -> int:
    """Run the job. An error that ends it goes into its log, where a monitor looks for it."""
    quiet = options_of(arguments).quiet
    log = Log(arguments.log_format, quiet)  # serves until the job file has been read
    try:
        job = read_job(arguments.job)
        log = Log(arguments.log_format or job.log_format, quiet or job.options.quiet)
        with notices_to(lambda message: log.write("info", "notice", message)):
            return list_job(job) if arguments.dry_run else run_job(job, arguments.scheduler, log)
    except (SoldnerError, KeyboardInterrupt) as error:
        message, status = message_of(error, Caller.JOB), status_of(error)
        log.write("error", "aborted", message, code=code_of(error), exit_status=status)
        return status
