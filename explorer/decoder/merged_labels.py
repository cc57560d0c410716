"""Let a Decoder whose classes are merged or tagged take the labels that the files have."""

import numpy as np
from numpy.typing import ArrayLike

from explorer.checks import Labels
from explorer.eeg.class_naming import select_labels
from explorer.eeg.recordings import label_text


def as_classes(y: ArrayLike, classes: Labels) -> ArrayLike:
    """Return the class that selects each label. If any label has no class, or both, ``y`` is returned as it is.

    >>> as_classes([257, 2, "1+257"], np.array(["1+257", "2+258"])).tolist()
    ['1+257', '2+258', '1+257']
    """
    labels = np.asarray(y, object)
    if labels.ndim != 1 or all(label in classes.tolist() for label in labels):
        return y
    names = [label_text(name) for name in classes]
    indices = []
    for label in map(label_text, labels):
        owners = [index for index, name in enumerate(names) if select_labels(name, [label])]
        if label in names:
            owners = [names.index(label)]
        if len(owners) != 1:
            return y
        indices += owners
    return classes[indices]
