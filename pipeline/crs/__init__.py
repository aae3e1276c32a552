"""Everything that needs pyproj. Other packages import these modules only on demand."""
