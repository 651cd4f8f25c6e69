"""Speed against the real stack over HTTP, each figure beside a baseline from the same run."""
