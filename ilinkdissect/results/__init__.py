"""Results as tables: the keys that `-T jsonl`, `-T csv` and the API give."""
