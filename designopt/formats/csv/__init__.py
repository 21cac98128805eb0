"""Tables from and for spreadsheets."""
