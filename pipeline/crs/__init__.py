"""What PROJ's database says of CRSs. Only `areas` loads without pyproj."""
