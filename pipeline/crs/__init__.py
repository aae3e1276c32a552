"""What coordinates are in: Soldner systems, other CRSs, datums, units and stored fits."""
