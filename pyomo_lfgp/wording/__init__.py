"""A report in words and tables. These modules are handed its classes, and import them for type checking only."""
