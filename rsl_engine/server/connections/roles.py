"""What each role may do. A route names the right that it takes with `@needs`."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, TypeVar

from starlette.requests import HTTPConnection

from rsl_engine.base.words import tr
from rsl_engine.server.refusals import Refusal

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])


class Right(StrEnum):
    READ = "read"
    DECIDE = "decide"
    OVERRIDE = "override"
    """Give a verdict of one's own: hold a part, lift a hold, close an item of the queue."""
    PROPOSE = "propose"
    """Load a changed policy or new data, and see what it would change."""
    RELEASE = "release"
    """Approve a policy for use, or roll one back."""


ROLES = {
    "reader": {Right.READ},
    "inspector": {Right.READ, Right.DECIDE},
    "engineer": {Right.READ, Right.DECIDE, Right.OVERRIDE, Right.PROPOSE},
    "approver": {Right.READ, Right.PROPOSE, Right.RELEASE},
}
_WITHOUT_ROLE = {Right.READ, Right.DECIDE, Right.OVERRIDE}
"""What any token could do before there were roles. A bench's old token must not come to change policies."""

_NOT_ALLOWED = tr("the token of `{name}` does not allow this. It takes the role {roles}.")
_NO_RIGHT_NAMED = tr("this route is open to no role")
_NAME_MISSING = tr("`{field}` is missing")


@dataclass(frozen=True)
class Holder:
    """Who asks. There is no `name` in a service without tokens, whose own machine may do everything."""

    name: str | None = None
    roles: tuple[str, ...] = ()

    @property
    def rights(self) -> set[Right]:
        if self.name is None:
            return set(Right)
        return {right for role in self.roles for right in ROLES[role]} if self.roles else _WITHOUT_ROLE

    def signature(self, given: str | None) -> str:
        """The name under a person's verdict. A token with a role signs with its own, whatever is `given`.

        One without may be a plant's system, which passes on the names of its engineers.
        """
        name = self.name if self.roles else given or self.name
        if name is None:
            raise Refusal(422, _NAME_MISSING.format(field="name"), "name")
        return name


def needs(right: Right) -> Callable[[Endpoint], Endpoint]:
    """Marks a route's function. One that is not marked is closed to every role."""

    def mark(endpoint: Endpoint) -> Endpoint:
        vars(endpoint)["right"] = right
        return endpoint

    return mark


def holder_of(request: HTTPConnection) -> Holder:
    holder: Holder = request.scope["rsl.holder"]
    return holder


async def check_right(request: HTTPConnection) -> None:
    """Runs before every route, and before its body is read."""
    if request.scope["type"] != "http" or request.scope["rsl.public"]:
        return
    holder, right = holder_of(request), getattr(request.scope["endpoint"], "right", None)
    if right is None and holder.roles:
        raise Refusal(403, _NO_RIGHT_NAMED, "Authorization")
    if right is not None and right not in holder.rights:
        roles = tr(" or ").join(f"`{role}`" for role in ROLES if right in ROLES[role])
        raise Refusal(403, _NOT_ALLOWED.format(name=holder.name, roles=roles), "Authorization")
