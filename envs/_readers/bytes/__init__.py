"""From a path or a frame to rows, within the limits on size."""
