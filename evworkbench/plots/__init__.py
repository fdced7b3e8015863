"""Pictures of plain tables and arrays. Nothing here knows a model."""
