"""CME's MDP 3.0 multicast: recognise its datagrams, pair lines A and B, and count each packet once.

A *line* is a group address and a port. A *feed* is one sequence of packets, which CME sends on two lines. A
*channel* has an incremental feed, and others for snapshots and definitions. Nothing here is loaded without
`--market`, except for the quick test in `recognition`.
"""
