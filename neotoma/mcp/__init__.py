"""The Model Context Protocol: the tools, and the two transports that carry them."""
