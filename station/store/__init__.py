"""What the station keeps on disk: the raw archive, and the results with their outbox."""
