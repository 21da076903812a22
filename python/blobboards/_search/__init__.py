"""Finding boards in images, and showing what was found."""
