"""The analyses in the terms of users: layers in, tables and maps out."""
