"""Wrap content in a self-contained HTML page, whose security policy lets it fetch nothing."""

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
    """Return a whole page.

    ``title`` and ``body`` are HTML, and are not escaped. ``styles`` names CSS files in ``static``. With ``scripts``
    off, the browser refuses to run any script on the page.
    """
    page = _PAGE.format(
        scripts="'unsafe-inline'" if scripts else "'none'",
        title=title,
        style="".join(assets.read(name) for name in styles),
        body=body,
    )
    return page.encode(errors="replace")


def scripted_page(title: str, styles: tuple[str, ...], script: str, json_blocks: dict[str, str]) -> bytes:
    """Return a page that ``script``, a file in ``static``, builds from blocks of JSON that it looks up by id."""
    body = [f'<script type="application/json" id="{name}">{text}</script>' for name, text in json_blocks.items()]
    body.append("<style>html, body { height: 100%; margin: 0 }</style>")
    body.append(f'<script type="module">{assets.bundle(script)}</script>')
    return document(title, styles, "\n".join(body))
