"""What PROJ's database says of CRSs. Other packages import it only on demand."""
