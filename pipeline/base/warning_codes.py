"""The code of every warning, as `--allow` takes them. docs/warnings.md explains each.

Job files and scripts rely on these names, so a released code is never renamed or removed.
"""

WARNING_CODES = (
    # Reading a list
    "axis_order_guessed",
    "code_page",
    "columns_order",
    "dms_header",
    "float32_coordinates",
    "gis_axis_order",
    "other_crs_named",
    "other_unit_named",
    "packed_angles",
    "ragged_rows",
    "system_not_found",
    "totals_row",
    "twice_negative",
    "unused_signs",
    # Where the points land
    "likely_mistake",
    "outside_area_of_use",
    "source_in_doubt",
    # Lines and polygons
    "column_dropped",
    "crosses_antimeridian",
    "curves_rejected",
    "datum_seam",
    "edges_bend",
    "rings_closed",
    "shapes_not_converted",
    "spherical_edges",
    "unreadable_geometry",
    # Datums
    "doubtful_datum",
    "grid_datum_unknown",
    "heights_not_converted",
    "missing_epoch",
    "no_operation_covers",
    "operation_outside_area",
    "option_unused",
    # Fits
    "better_model",
    "collinear",
    "exchanged_ids",
    "extrapolated",
    "fit_columns_differ",
    "fit_unit_differs",
    "incomplete_points",
    "mirrored_axes",
    "no_redundancy",
    "odd_scale",
    "points_disagree",
    "sides_disagree",
    "sigma0_too_large",
    "suspect_points",
    "two_clusters",
    "unmatched_points",
    "untested_points",
    # Files and formats
    "dxf_drops_columns",
    "field_renamed",
    "gdal_warning",
    "index_dropped",
    "labels_repeat",
    "labels_unmatched",
    "layers_not_read",
    "metadata_dropped",
    "method_unknown",
    "nanoseconds_lost",
    "null_geometry",
    "prj_not_portable",
    "rows_not_written",
    "spreadsheet_formula",
    "text_objects",
    "type_changed",
    "value_changed",
)

# The statuses of rejected rows, which `--allow` takes too.
REJECTION_CODES = (
    "too_far",
    "missing_coordinate",
    "bad_coordinate",
    "unknown_system",
    "outside_datum_grid",
)
