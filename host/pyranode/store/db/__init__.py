"""The tables, and how SQLite and PostgreSQL are opened, migrated and copied."""
