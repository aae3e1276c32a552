"""An output never replaces a file that the run needs, or that is not ours."""

import os
from pathlib import Path

import needs
import soldner
from support import rauenberg, refused, write

ANGLES = "lat,lon\n52.4,13.3\n"


def test_an_output_that_is_a_hard_link_to_the_input():
    os.link(write("in.csv", ANGLES), "out.csv")
    with refused("output_is_input", "would replace in.csv"):
        soldner.convert_file("in.csv", "out.csv", target=18, overwrite=True)


@needs.symlinks
def test_a_sidecar_of_the_output_that_is_the_input():
    os.symlink(write("points.dbf", ANGLES), "in.csv")
    with refused("output_is_input", "writing points.dbf"):
        soldner.convert_file("in.csv", "points.shp", target=18, overwrite=True)
    assert Path("points.dbf").read_text() == ANGLES


def test_a_folder_of_other_parquet_files_is_not_taken_for_partitions():
    write("out/survey.parquet", rauenberg())
    with refused("output_not_replaceable", "holds survey.parquet"):
        soldner.convert_file(
            write("in.csv", ANGLES), "out", target=18, partition=True, overwrite=True
        )


def test_an_output_whose_name_only_begins_with_that_of_the_input():
    assert soldner.convert_file(write("in.csv", ANGLES), "in.csv.parquet", target=18).rows == 1
