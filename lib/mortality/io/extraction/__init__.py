"""From a grid and its layout to a long frame. Nothing is guessed here."""
