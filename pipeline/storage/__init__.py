"""Where files live: a disk or S3."""
