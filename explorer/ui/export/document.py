"""The frame of every exported page. Its policy lets it fetch nothing."""

from explorer.ui import assets

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; script-src {scripts}; style-src 'unsafe-inline'; img-src data:">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>{style}</style>
{body}
</html>
"""


def document(title: str, styles: tuple[str, ...], body: str, *, scripts: bool = True) -> bytes:
    """``styles`` names files in ``static``. ``title`` and ``body`` are HTML."""
    style, allowed = "".join(map(assets.read, styles)), "'unsafe-inline'" if scripts else "'none'"
    return _PAGE.format(scripts=allowed, title=title, style=style, body=body).encode(errors="replace")


def player(title: str, styles: tuple[str, ...], entry: str, blocks: dict[str, str]) -> bytes:
    """A page that one script fills, from blocks of JSON that it finds by id."""
    body = [f'<script type="application/json" id="{name}">{block}</script>' for name, block in blocks.items()]
    body += [
        "<style>html, body { height: 100%; margin: 0 }</style>",
        f'<script type="module">{assets.bundle(entry)}</script>',
    ]
    return document(title, styles, "\n".join(body))
