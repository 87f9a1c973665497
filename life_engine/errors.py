"""The errors that MARS raises for a user's mistake."""

from life_engine.base.errors import CompileError, ModelError, Place, UsageError, UserError, did_you_mean, model_failure
from life_engine.base.errors import UsageError as Misuse
from life_engine.base.errors import is_user_code as is_users
from life_engine.base.errors import user_frames as users_frames

__all__ = [
    "CompileError",
    "Misuse",
    "ModelError",
    "Place",
    "UsageError",
    "UserError",
    "did_you_mean",
    "is_users",
    "model_failure",
    "users_frames",
]
