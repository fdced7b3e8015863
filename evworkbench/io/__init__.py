"""From files as they were downloaded to Series."""
