"""The index: for each capture, what a search would learn from it if it held none of the wanted orders.

A worker reads a file (`scan`), and packs its summary and a filter of its keys (`key_filter`) into an `entry`.
The `folder` keeps the entries, and the `picker` gives the dispatcher one in place of every reading that could
find nothing. It is a cache: whatever is wrong with an entry, the file is read instead.
"""
