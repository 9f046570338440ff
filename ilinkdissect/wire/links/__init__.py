"""Link layers and tunnels, down to TCP."""
