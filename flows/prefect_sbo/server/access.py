"""Who may use our own server. Loopback is open to every user of a machine, so it has a password."""

import fcntl
import os
import secrets
import tomllib
from contextlib import suppress
from pathlib import Path

from sbo_core.errors import SboError

SERVER_PASSWORD = "PREFECT_SERVER_API_AUTH_STRING"
"""Prefect's name for the setting."""
TICKET = "SBO_LOGIN_TICKET"
"""The variable that tells a server what its links hold in place of the password."""


def home() -> Path:
    """Where the database and the password are kept: apart from the user's own Prefect's."""
    return _prefect_home() / "sbo"


def make_home() -> None:
    try:
        home().mkdir(parents=True, exist_ok=True)
        home().chmod(0o700)
    except OSError as error:
        raise SboError(f"cannot make {home()}: {error.strerror}; set PREFECT_HOME") from error


def password_file() -> Path:
    return home() / "password"


def password() -> str:
    """The user's own, or else one that is made on first use and then kept."""
    if chosen := chosen_password():
        return chosen
    try:
        with os.fdopen(os.open(password_file(), os.O_RDWR | os.O_CREAT, 0o600), "r+") as file:
            with suppress(OSError):  # a file system without locks
                fcntl.flock(file, fcntl.LOCK_EX)
            os.fchmod(file.fileno(), 0o600)
            if not (kept := file.read().strip()):
                file.write(kept := f"sbo:{secrets.token_urlsafe(24)}")
            return kept
    except OSError as error:
        raise SboError(f"cannot keep a password in {password_file()}: {error.strerror}") from error


def chosen_password() -> str | None:
    """What the user has set for their Prefect servers, in the environment or the active profile.

    Prefect would tell, but it takes seconds to load, and the server starts meanwhile.
    """
    if chosen := os.environ.get(SERVER_PASSWORD):
        return chosen
    path = Path(os.environ.get("PREFECT_PROFILES_PATH") or _prefect_home() / "profiles.toml")
    with suppress(OSError, ValueError, KeyError):
        profiles = tomllib.loads(path.expanduser().read_text("utf-8"))
        active = os.environ.get("PREFECT_PROFILE") or profiles["active"]
        return str(profiles["profiles"][active][SERVER_PASSWORD]) or None
    return None


def _prefect_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser().absolute()
