"""``compare``: the one call from a Dataset to the scores, the paired tests and the recommendation."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from explorer.checks import InputError
from explorer.decoder_features import holds_eeg
from explorer.method_choice import name_methods
from explorer.methods import USUAL_METHODS, Method, Static, precompile
from explorer.records import Dataset
from explorer.registry import DECODER
from explorer.studies.paired import N_RESAMPLES, Comparison, compare_methods
from explorer.studies.recommendation import recommend
from explorer.studies.score_tables import scores_table
from explorer.studies.scores import score_default_decoder, score_model

_NO_LABELS = "The test trials have no labels, so the methods cannot be compared. Add their labels."
_NUMERIC_COLUMNS = ["error", "error_low", "error_high", "kappa", "difference", "difference_low", "difference_high"]


@dataclass(frozen=True, eq=False, repr=False)
class DatasetComparison(Comparison):
    """The Comparison that ``compare`` returns. It adds the recommendation, and its table has every score.

    Attributes
    ----------
    data : Dataset
        The data that were scored.
    scores : dict of Score
        Each method's predictions, outputs and error, by key.
    recommended : str or None
        The key of the method to use, or "Decoder" for the default Decoder. None if the results support no method.
    recommendation : str
        What to use and how sure that is, as ``bci-explorer run`` and Your data say it.
    verdict : str
        What the paired tests show, in a few sentences.
    """

    data: Dataset

    def table(self, against: str = "static") -> pd.DataFrame:
        """Return each method's error, and its difference from a baseline's.

        Parameters
        ----------
        against : str, default "static"
            The key of the baseline.

        Returns
        -------
        pandas.DataFrame
            A row for each method, the baseline too. A number that cannot be had is NaN. The columns are:

            - ``method``: its key.
            - ``error``, ``error_low``, ``error_high``: its error as a share of the test trials, and the 95% interval.
            - ``kappa``: Cohen's kappa.
            - ``difference``, ``difference_low``, ``difference_high``: its error minus the baseline's, and the paired
              95% interval. It is negative where the method is better.
            - ``uses_labels``: whether it needs the test labels. Such a method is never recommended.
            - ``note``: why it is unavailable, a warning that it may be at chance, or nothing.
        """
        paired = self._differences(against) if self.outcomes else None
        table = scores_table(self.scores, paired).rename(columns={"low": "error_low", "high": "error_high"})
        table = table.reindex(columns=["method", *_NUMERIC_COLUMNS, "uses_labels", "note"])
        table["uses_labels"] = [score.uses_labels for score in self.scores.values()]
        return table.astype(dict.fromkeys(_NUMERIC_COLUMNS, float))

    @property
    def recommended(self) -> str | None:
        """The method to use, or None. Without test labels it is the default Decoder, if that could run."""
        return super().recommended if self.outcomes else recommend(self.data, self.scores, None).key

    @property
    def recommendation(self) -> str:
        """What to use and how sure that is, in a few sentences."""
        return str(recommend(self.data, self.scores, self if self.outcomes else None))

    @property
    def verdict(self) -> str:
        """A few sentences that say which label-free method wins, or else how the methods compare with STATIC."""
        return super().verdict if self.outcomes else _NO_LABELS

    def _headline(self) -> str:
        return self.recommendation


def compare(
    data: Dataset, methods: str | Method | Iterable[str | Method] | None = None, **knobs: object
) -> DatasetComparison:
    """Score methods on a Dataset, test their differences, and recommend one.

    The result is that of ``bci-explorer run`` and of Your data. STATIC is always scored, as the baseline. So is the
    default Decoder, under the key "Decoder", if the Dataset was loaded from EEG.

    Parameters
    ----------
    data : Dataset
        From ``simulate`` or ``load``, or made from your own features. Without test labels there are predictions, but
        no errors.
    methods : list or dict, optional
        Keys of ``METHODS``, or estimators such as ``FuzzyCMeans(m=3)``, whose key is then "FCM (m=3)". By default, the
        eight that the app opens with. A method that cannot run on these data gets a row that says why. A dict maps
        names of your own to methods.
    **knobs : dict
        Settings such as ``uc=0.1``. Each method that is given as a key takes those that it has.

    Returns
    -------
    Comparison
        It has ``table()``, ``plot()``, ``recommended``, ``recommendation``, ``verdict`` and ``scores``, and shows
        itself in a notebook.

    Raises
    ------
    InputError
        If a method is unknown, or if a knob is unknown, out of range, or taken by none of the methods.

    Examples
    --------
    >>> import explorer
    >>> data = explorer.simulate(r_cls=1.1, r_chg=0.7)
    >>> result = compare(data, ["incre", "pmean"])
    >>> result.recommended
    'pmean'
    >>> result.table()[["method", "error", "difference"]].round(3)
       method  error  difference
    0  static  0.410         NaN
    1   incre  0.120      -0.290
    2   pmean  0.055      -0.355
    """
    if not isinstance(data, Dataset):
        raise InputError(f"data is a {type(data).__name__}. Give a Dataset, such as explorer.load(...) returns.")
    if methods is None:
        methods = USUAL_METHODS
    listed = list(methods) if isinstance(methods, Iterable) and not isinstance(methods, str) else [methods]
    if not listed:
        raise InputError("The list of methods is empty. Name at least one, or leave it out for the usual ones.")
    without_decoder = [method for method in listed if method != DECODER]
    models = name_methods(methods if isinstance(methods, Mapping) else without_decoder, knobs)
    if "static" not in models:
        models = {"static": Static(), **models}

    precompile.for_replays(models.values(), data, 1 + N_RESAMPLES)
    # Even a method that cannot run keeps its model, so that the table can say whether it uses labels.
    scores = {key: replace(score_model(data, model), model=model) for key, model in models.items()}
    if holds_eeg(data) or DECODER in listed:
        scores[DECODER] = score_default_decoder(data)
    outcomes = {} if data.y_test is None else compare_methods(data, scores).outcomes
    return DatasetComparison(scores, outcomes, data)
