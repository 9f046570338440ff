"""Messages in columnar batches: how they are made, kept and spilled."""
