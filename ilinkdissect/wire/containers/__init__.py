"""File formats: pcap, pcapng and ERF, and the checks on what they declare."""
