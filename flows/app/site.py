"""What the app serves, and what one request knows: the lab, the person, and their language."""

from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from contracts.errors import UsageError
from contracts.language import Message, translatable
from flows.app.plain_words import AppLanguage
from flows.app.runner import Runner
from flows.app.waiting import WaitingRoom
from warehouse.chain.ledger import who
from warehouse.decisions.desk import Signature
from warehouse.lab import Lab
from warehouse.papers.printing import Numbers

NAVIGATION = (
    ("/index.html", translatable("Overview")),
    ("/add", translatable("Add data")),
    ("/review", translatable("Review and approve")),
    ("/lookup", translatable("Use a result")),
    ("/quality.html", translatable("Data quality")),
    ("/settings", translatable("Settings")),
)


class Forbidden(UsageError):
    """This person may not do that."""


@dataclass
class Site:
    lab: Lab
    token: str
    port: int
    proxy_url: str | None = None
    """Where people reach it through the lab's reverse proxy. Then nothing else is answered."""
    user_header: str = ""
    runner: Runner = field(init=False)
    waiting: WaitingRoom = field(default_factory=WaitingRoom, init=False)

    def __post_init__(self) -> None:
        self.runner = Runner(self.lab)

    @property
    def origins(self) -> tuple[str, ...]:
        return (
            (self.proxy_url,)
            if self.proxy_url
            else tuple(f"http://{h}:{self.port}" for h in ("127.0.0.1", "localhost"))
        )

    @property
    def address(self) -> str:
        return self.proxy_url or f"{self.origins[0]}/?token={self.token}"


class Visit:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.site: Site = request.app.state.site
        self.lab: Lab = self.site.lab
        self.person: str | None = request.scope.get("person")
        """The name that the proxy gave. Without a proxy, each form asks for it."""

    @cached_property
    def words(self) -> AppLanguage:
        return AppLanguage(self.lab.language())

    def name(self, typed: str | None) -> str:
        return str(Signature("-", self.person or typed or None).checked().by)

    def signature(self, reason: str, typed_name: str | None) -> Signature:
        return Signature(reason, self.name(typed_name))

    def require_approver(self, name: str) -> None:
        """The list is read afresh, so that taking a name off it needs no restart."""
        approvers = self.lab.settings().app.approvers
        if (approvers or self.person) and name.casefold() not in {one.casefold() for one in approvers}:
            raise Forbidden(Message("{} may not approve. The list is `approvers` under [app] in incerta.toml.", name))

    def about(self) -> dict[str, Any]:
        """What every page needs: its navigation, and whose name goes on a record."""
        return {
            "navigation": [{"href": href, "text": self.words.say(text)} for href, text in NAVIGATION],
            "person": self.person,
            "account": who()[0] or "",
        }

    def page(self, template: str, status: int = 200, **context: Any) -> HTMLResponse:
        try:
            laboratory = self.lab.settings().publish.laboratory
        except UsageError:  # the page may be about just that
            laboratory = None
        shared = {"words": self.words, "numbers": Numbers(self.words), "path": self.request.url.path}
        shared |= {"laboratory": laboratory or self.lab.root.name, **self.about()}
        return HTMLResponse(_templates().get_template(template).render(shared | context), status)

    def then_run(self, go_to: str, *, same_date: bool = False) -> dict[str, Any]:
        """The answer to an action that a run must publish. The page shows its progress, and then goes there."""
        self.site.runner.start(same_date=same_date)
        return {"run": True, "next": go_to}


Visiting = Annotated[Visit, Depends(Visit)]


@cache
def _templates() -> Environment:
    loader = PackageLoader(__package__)
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
