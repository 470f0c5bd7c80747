"""What a guard contract demands of every plan: posts, checkpoints, breaks and places to avoid."""
