"""The virtual tower: weather with a known truth, and the bytes that instruments would send of it."""
