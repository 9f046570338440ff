"""Files that leave the program: CSV, JSON lines, Parquet and pcapng."""
