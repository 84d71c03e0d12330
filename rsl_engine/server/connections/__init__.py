"""What a request passes before its route: the socket, limits, access, the log and metrics."""
