"""Private: the weights message over ZMQ, and the KrakenSDR client."""
