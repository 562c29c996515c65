"""Images in and out, with their depth, alpha and metadata."""
