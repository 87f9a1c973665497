"""Users, their roles and credentials, invitations, and the audit log."""
