"""The main window: its menus, file commands, start page and manual."""
