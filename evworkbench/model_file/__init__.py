"""Model files, which describe a whole analysis in TOML, and the loading of the data they name."""
