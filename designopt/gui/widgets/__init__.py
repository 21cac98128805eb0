"""What the parts of the window share: small widgets, dialogs, plots and the theme."""
