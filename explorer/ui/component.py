"""The base of our Panel components."""

import hashlib
from typing import Any

from panel.custom import JSComponent


class Component(JSComponent):
    """Its script is plain JavaScript. Calling it a bundle spares the browser a pass of Panel's TypeScript compiler."""

    def _get_properties(self, doc: Any) -> dict[str, Any]:
        return super()._get_properties(doc) | {"bundle": hashlib.sha256(str(self._esm).encode()).hexdigest()}
