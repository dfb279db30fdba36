"""The real daemon on simulated or replayed instruments, with a clock that runs as fast as it is asked to."""
