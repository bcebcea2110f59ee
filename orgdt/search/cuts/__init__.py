"""The cuts that need no LP of a scenario, and the pool that keeps every cut. Each file opens with its proof."""
