"""Files that leave the program: CSV, JSON lines, Parquet, pcapng and the report."""
