"""Colours. Every state that they show is also said in words."""

from textual.theme import Theme

THEME = Theme(
    name="tabtool",
    primary="#2f7fd1",
    secondary="#8fb8e0",
    accent="#ffd166",
    warning="#ffd166",
    error="#ff7b72",
    success="#6fdc8c",
    foreground="#f2f5f8",
    background="#10151b",
    surface="#18202a",
    panel="#26323f",
    dark=True,
)

SUNLIGHT = Theme(
    name="sunlight",
    primary="#002b80",
    secondary="#002b80",
    accent="#5c2e00",
    warning="#5c2e00",
    error="#8f0000",
    success="#004d12",
    foreground="#000000",
    background="#ffffff",
    surface="#ffffff",
    panel="#d9d9d9",
    dark=False,
    variables={"block-cursor-foreground": "#ffffff", "block-cursor-blurred-background": "#b3b3b3"},
)

_COLOUR_OF_STATUS = {
    "pass": "success",
    "ok": "success",
    "fail": "error",
    "not read": "secondary",
    "skipped": "secondary",
}


def colour_for(theme: Theme, status: str) -> str:
    """Give the colour of a status such as "pass" or "high". Any that is not listed is a warning."""
    return str(getattr(theme, _COLOUR_OF_STATUS.get(status, "warning")))
