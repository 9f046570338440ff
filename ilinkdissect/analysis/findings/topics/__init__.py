"""One module for each topic. Every module here has a `TOPIC`, and is found without being listed anywhere."""
