"""From streams of samples to clock-aligned windows."""
