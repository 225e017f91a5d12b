"""From a user's long frame to one population's grid of ages by years."""
