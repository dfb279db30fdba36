"""The one way from a source's bytes or files to each sensor's samples, for the daemon and for reprocessing."""
