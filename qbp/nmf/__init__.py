"""Non-negative matrix factorisations, as pure functions on arrays."""
