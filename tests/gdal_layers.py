"""Make layers with GDAL itself, convert them into every format, and list what vanished."""

import contextlib
import sqlite3


def add_domain(path, layer, field, meanings):
    """Give a GeoPackage's field a coded domain, by the standard's extension `gpkg_schema`."""
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.executescript(
            "CREATE TABLE IF NOT EXISTS gpkg_data_columns (table_name, column_name, name, title,"
            " description, mime_type, constraint_name);"
            "CREATE TABLE IF NOT EXISTS gpkg_data_column_constraints (constraint_name,"
            " constraint_type, value TEXT, min, min_is_inclusive, max, max_is_inclusive,"
            " description)"
        )
        domain = f"{layer}_{field}"
        database.execute(
            "INSERT INTO gpkg_data_columns (table_name, column_name, constraint_name)"
            " VALUES (?, ?, ?)",
            [layer, field, domain],
        )
        database.executemany(
            "INSERT INTO gpkg_data_column_constraints (constraint_name, constraint_type, value,"
            " description) VALUES (?, 'enum', ?, ?)",
            [(domain, code, meaning) for code, meaning in meanings.items()],
        )
