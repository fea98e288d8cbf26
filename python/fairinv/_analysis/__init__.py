"""Running, solving, replaying, optimising and sizing."""
