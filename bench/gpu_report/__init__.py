"""What scripts/gpu-report hands to the owner of a GPU."""
