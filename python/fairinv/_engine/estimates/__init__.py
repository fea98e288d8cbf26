"""Each cell's long-run losses to a stated accuracy: `plain` where they are common, by `splitting` where
not."""
