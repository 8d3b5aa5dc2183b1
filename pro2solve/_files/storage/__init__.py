"""How any file is written: whole, versioned, and as ECSV if it is a table."""
