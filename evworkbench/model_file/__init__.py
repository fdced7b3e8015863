"""A whole analysis as TOML, and the data and settings that it names."""
