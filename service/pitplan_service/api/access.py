"""Who is calling, and whether the server may listen as it was told to."""

import hashlib
import ipaddress
import re
import ssl
import threading
import time
from pathlib import Path

import grpc

from pitplan_service import logs
from pitplan_service.api.errors import Refusal
from pitplan_service.settings import BadSetting, Listening, split_address

EDIT_SECONDS = 0.1  # for an editor that empties the file before it writes

_TOKEN_LINE = re.compile(r"(?P<name>[\w.@-]{1,100})\s*:\s*(?P<token>[!-~]{16,})")


class Access:
    def __init__(self, listening: Listening) -> None:
        self._tokens_file = listening.tokens_file
        self._by_certificate = listening.tls_client_ca is not None
        self._by_token = bool(listening.tokens_file or listening.parent_token)
        self._stamp = _stamp(self._tokens_file) if self._tokens_file else None
        self._names = _read_tokens(self._tokens_file) if self._tokens_file else {}
        if listening.parent_token:
            self._names[_digest(listening.parent_token)] = "parent"
        self._lock = threading.Lock()

    def caller(self, context: grpc.ServicerContext) -> str:
        """The owner of the call's jobs: the token's name, else the certificate's, else the empty name."""
        if self._by_token:
            return self._token_holder(context)
        if self._by_certificate:
            known = context.auth_context()
            for name in (*known.get("x509_common_name", ()), *known.get("x509_subject_alternative_name", ())):
                return f"certificate:{name.decode(errors='replace')}".replace("\0", "\\0")
            raise _unauthenticated("The client's certificate has no common name or alternative name.")
        return ""

    def _token_holder(self, context: grpc.ServicerContext) -> str:
        header = next((value for key, value in context.invocation_metadata() if key == "authorization"), "")
        scheme, _, token = str(header).partition(" ")
        if scheme.lower() != "bearer":
            raise _unauthenticated("This server wants a token, as the metadata `authorization: Bearer TOKEN`.")
        self._notice_changes()
        # Digests are compared, so the time taken tells nothing about a token.
        if (name := self._names.get(_digest(token.strip()))) is None:
            raise _unauthenticated("This server does not know that token.")
        return name

    def _notice_changes(self) -> None:
        if self._tokens_file is None:
            return
        with self._lock:
            if _stamp(self._tokens_file) == self._stamp:
                return
            time.sleep(EDIT_SECONDS)
            self._stamp = _stamp(self._tokens_file)
            try:
                self._names = _read_tokens(self._tokens_file)
                logs.info("tokens reread", count=len(self._names))
            except BadSetting as fault:
                self._names = {}  # the edit may have been meant to revoke one
                logs.error("tokens unreadable", detail=str(fault))


def _unauthenticated(message: str) -> Refusal:
    return Refusal(grpc.StatusCode.UNAUTHENTICATED, "UNAUTHENTICATED", message)


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size


def _read_tokens(path: Path) -> dict[bytes, str]:
    names: dict[bytes, str] = {}
    faults = []
    text = _read(path, "--tokens-file").decode("utf-8-sig", errors="replace")
    for number, line in enumerate(map(str.strip, text.splitlines()), start=1):
        if not line or line.startswith("#"):
            continue
        if not (entry := _TOKEN_LINE.fullmatch(line)):
            faults.append(f"{path}, line {number}: write NAME:TOKEN, with a token of 16 or more characters.")
        elif names.setdefault(_digest(entry["token"]), entry["name"]) != entry["name"]:
            faults.append(f"{path}, line {number}: another name has the same token.")
    if faults or not names:
        raise BadSetting("\n".join(faults) or f"{path} has no tokens. Write one NAME:TOKEN on each line.")
    return names


def _read(path: Path, flag: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as fault:
        raise BadSetting(f"Cannot read {flag} {path}: {fault.strerror}.") from None


def check_exposure(listening: Listening) -> None:
    host, _ = split_address(listening.listen)
    has_half_a_pair = bool(listening.tls_cert) != bool(listening.tls_key)
    if has_half_a_pair or (listening.tls_client_ca and not listening.tls_cert):
        raise BadSetting("TLS needs both --tls-cert and --tls-key.")
    if _is_loopback(host) or (listening.tls_cert and (listening.tokens_file or listening.tls_client_ca)):
        return
    if not listening.insecure:
        raise BadSetting(
            f"Other machines can reach {listening.listen}, so it needs TLS (--tls-cert and --tls-key) and "
            "authentication (--tokens-file or --tls-client-ca). To listen there without them, add --insecure."
        )
    logs.warning("listening beyond loopback without both TLS and authentication")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def credentials(listening: Listening) -> grpc.ServerCredentials | None:
    if not (listening.tls_cert and listening.tls_key):
        return None
    pair = _read(listening.tls_key, "--tls-key"), _read(listening.tls_cert, "--tls-cert")
    authority = _read(listening.tls_client_ca, "--tls-client-ca") if listening.tls_client_ca else None
    try:  # gRPC would say only that it could not bind
        trial = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        trial.load_cert_chain(listening.tls_cert, listening.tls_key, password="")
        if listening.tls_client_ca:
            trial.load_verify_locations(listening.tls_client_ca)
    except ssl.SSLError as fault:
        raise BadSetting(
            f"The TLS files must be PEM, and the key must match the certificate and have no password ({fault.reason})."
        ) from None
    return grpc.ssl_server_credentials([pair], authority, require_client_auth=authority is not None)
