"""Trials: a draft from the model editor is checked and briefly run, without becoming a version."""
