"""One endpoint and one identity, from the options, the environment and AWS's profiles."""

import configparser
import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from typing import Any, TypeAlias

from evenfill._errors import InputError, first_line, note

StorageOptions: TypeAlias = Mapping[str, Any]
"""Under the names that Polars and obstore give them."""

# In order of precedence.
_ALIASES = {
    "endpoint": ("endpoint_url_s3", "endpoint_url", "endpoint"),
    "region": ("region", "default_region"),
    "session_token": ("session_token", "token"),
}
_KEYS = ("access_key_id", "secret_access_key", "session_token")
_HTTP = ("allow_", "connect_timeout", "http1", "http2", "pool_", "proxy_", "read_timeout")
_HTTP_TOO = ("default_content_type", "randomize_addresses", "timeout", "user_agent")
_FETCHING = {"credential_process", "role_arn", "sso_session", "sso_start_url", "login_session"}
_NOT_EC2 = (
    {"web_identity_token_file", "role_arn"},
    {"container_credentials_relative_uri"},
    {"container_credentials_full_uri", "container_authorization_token_file"},
)
_RETRIES = 5
_NO_KEYS = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or the option aws_skip_signature=true"


@dataclass(frozen=True)
class Settings:
    """Runs whose settings are equal share a client."""

    options: tuple[tuple[str, str], ...]
    keys: tuple[str, str, str | None] | None
    """Empty if requests are not signed."""
    profile: str | None
    """One whose keys botocore must fetch."""
    environment: tuple[tuple[str, str], ...]
    """obstore reads it too."""


def settings_of(options: StorageOptions | None) -> Settings:
    """Options go before the environment, and that before a profile that no option names."""
    environment = {name: item for name, item in os.environ.items() if name.startswith("AWS_")}
    given, around = _plain(options or {}), _plain(environment)
    name = given.pop("profile", None)
    is_named = name is not None
    name = name or around.get("profile") or around.get("default_profile")
    profile = _profile(name or "default")
    layers = [given, around, profile or {}]
    own = {key: item for key, item in given.items() if key not in _KEYS}
    for key in ("endpoint", "region", "skip_signature"):
        if item := next((layer[key] for layer in layers if key in layer), None):
            own[key] = item
    fetched = None
    keys: tuple[str, str, str | None] | None = "", "", None
    if own.get("skip_signature", "").lower() not in ("true", "1", "yes", "on", "y"):
        keys = _keys(given, {} if is_named else around)
        if keys is None and name and profile is None:
            raise InputError(f"there is no AWS profile {name!r}", "check ~/.aws/config")
        keys = keys or _keys(profile or {}, {})
        if keys is None:
            fetched = _fetched(name or "default", profile or {}, is_named, around)
    return Settings(tuple(sorted(own.items())), keys, fetched, tuple(sorted(environment.items())))


def _plain(options: Mapping[str, Any]) -> dict[str, str]:
    """Each option under one name."""
    own = {
        name.lower().removeprefix("aws_"): str(item).lower() if type(item) is bool else str(item)
        for name, item in options.items()
        if item not in (None, "")
    }
    for name, aliases in _ALIASES.items():
        if found := [own.pop(alias) for alias in aliases if alias in own]:
            own[name] = found[0]
    return own


def _keys(given: dict[str, str], around: dict[str, str]) -> tuple[str, str, str | None] | None:
    """The environment may hold the secret of a given key, but not the token of another."""
    key, secret, token = map((around | given).get, _KEYS)
    if around.get("access_key_id", key) != key:
        token = given.get("session_token")
    if key and secret:
        return key, secret, token
    if "access_key_id" in given or "secret_access_key" in given:
        raise InputError("only half of an AWS key is given", _NO_KEYS)
    return None


def _profile(name: str) -> dict[str, str] | None:
    found = None
    for variable, usual, sections in (
        ("AWS_CONFIG_FILE", "~/.aws/config", [f"profile {name}", *{name} & {"default"}]),
        ("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials", [name]),
    ):
        file = configparser.RawConfigParser(strict=False)
        path = os.path.expanduser(os.environ.get(variable, usual))  # noqa: PTH111
        try:
            file.read(path, encoding="utf-8-sig")
        except (configparser.Error, UnicodeError):
            # The parser's message would quote a line, which may hold a secret.
            raise InputError(f"{path} is not a file of AWS profiles", "correct it") from None
        for section in filter(file.has_section, sections):
            found = (found or {}) | _plain(file[section])
        if found and file.has_option(services := f"services {found.get('services')}", "s3"):
            for line in file[services]["s3"].splitlines():
                if line.partition("=")[0].strip() == "endpoint_url":
                    found["endpoint"] = line.partition("=")[2].strip()
    return found


def _fetched(
    name: str, profile: dict[str, str], is_named: bool, around: dict[str, str]
) -> str | None:
    """The profile that says how to get keys, or None to leave that to the machine's role."""
    if _FETCHING & set(profile):
        return name
    if is_named:
        raise InputError(f"the AWS profile {name!r} has no keys", "add them, or name another")
    # obstore ignores this variable, and asks EC2 whenever it has no other source.
    is_barred = around.get("ec2_metadata_disabled", "").lower() == "true"
    if is_barred and not any(source <= set(around) for source in _NOT_EC2):
        raise InputError(
            "no AWS keys are given, and AWS_EC2_METADATA_DISABLED forbids asking for them",
            f"unset that, or {_NO_KEYS}",
        )
    return None


@lru_cache(maxsize=16)
def client_for(bucket: str, settings: Settings, process: int) -> Any:
    """`process` keeps a forked child from its parent's connections."""
    from obstore.exceptions import BaseError, UnknownConfigurationKeyError
    from obstore.store import S3Store

    own = dict(settings.options)
    own.pop("file_cache_ttl", None)
    # A copy of a large part outlasts the client's usual limit.
    http: Any = {"timeout": "15m", "read_timeout": "60s", "allow_http": True}
    http |= {key: own.pop(key) for key in list(own) if key.startswith(_HTTP + _HTTP_TOO)}
    if "endpoint" in own:
        # Or else AWS_ENDPOINT_URL_S3 would go before an option.
        own["endpoint_url_s3"] = own["endpoint"] = own["endpoint"].rstrip("/")
    provider = _provider(settings)
    try:
        retries = _retries(own)
        while True:
            config: Any = {f"aws_{key}": item for key, item in own.items()}
            try:
                return S3Store(
                    bucket,
                    config=config,
                    client_options=http,
                    retry_config=retries,
                    credential_provider=provider,
                )
            except UnknownConfigurationKeyError as error:
                unknown = next((key for key in own if f"'aws_{key}'" in str(error)), None)
                if unknown is None:
                    raise
                note(f"the storage option {unknown!r} is unknown, and has no effect")
                del own[unknown]
    except (BaseError, TypeError, ValueError) as error:
        problem = f"the storage options cannot be used ({first_line(error)})"
        raise InputError(problem, "correct them") from error


def _retries(own: dict[str, str]) -> Any:
    """Takes Polars' options for them out of `own`."""

    def time(name: str, usual: int) -> timedelta:
        return timedelta(milliseconds=float(own.pop(f"retry_{name}_ms", usual)))

    return {
        "max_retries": int(own.pop("max_retries", _RETRIES)),
        "retry_timeout": time("timeout", 120_000),
        "backoff": {
            "init_backoff": time("init_backoff", 200),
            "max_backoff": time("max_backoff", 5000),
            "base": float(own.pop("retry_base_multiplier", 2)),
        },
    }


def _provider(settings: Settings) -> Any:
    """With one, obstore neither mixes in keys of the environment nor asks the network."""
    names = ("access_key_id", "secret_access_key", "token")
    if (keys := settings.keys) is not None:
        return lambda: dict(zip(names, keys, strict=True), expires_at=None)
    if (profile := settings.profile) is None:
        return None
    try:
        from botocore.session import Session
    except ImportError as error:
        problem = f"the AWS profile {profile!r} holds no keys, and fetching them needs botocore"
        raise ImportError(f"{problem}: run pip install botocore") from error
    try:
        credentials = Session(profile=profile).get_credentials()
        credentials.get_frozen_credentials()
    except Exception as error:
        problem = f"the AWS profile {profile!r} gives no keys ({first_line(error)})"
        raise InputError(problem, "log in again, or name another") from error

    def fresh() -> dict[str, Any]:
        # botocore renews keys while they have ten minutes left.
        end = datetime.now(UTC) + timedelta(minutes=9)
        return dict(zip(names, credentials.get_frozen_credentials(), strict=False), expires_at=end)

    return fresh
