"""Tables, timelines and trees as text."""
