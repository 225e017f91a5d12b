"""From a user's long frame to checked arrays of rates or counts, and back to a frame."""
