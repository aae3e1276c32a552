"""Find, read and safely write files, on a disk or on S3.

Start at `stores`: its `Store` lists what the rest of soldner asks of a place, and `local` and `s3`
are the two places. An output is written under a hidden name, as a *draft*, and *published* by
giving it its final name in one step. So a reader sees the old file or the new one, never a part.
"""
