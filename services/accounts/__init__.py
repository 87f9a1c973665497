"""Users, their roles and credentials, and the audit log."""
