"""Methods as students write them: some with one fault each, and some that are unusual but sound."""

from collections import deque
from typing import ClassVar

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from explorer import Knob, OnlineClassifier, PooledMean, simulate

data = simulate()  # what a notebook has lying about
X_test = data.X_test
y_test = data.y_test
FAULTY = {}
SOUND = []


def fails(title, says):
    """Mark a method that must fail this check and no other, with a message that matches ``says``."""

    def mark(method):
        FAULTY[method] = title, says
        return method

    return mark


def sound(method):
    SOUND.append(method)
    return method


@sound
class Follower(OnlineClassifier):
    def __init__(self, rate=0.05):
        self.rate = rate

    def update(self, x, y):
        self.follow(x, self.rate)

    def follow(self, x, rate=0.05):
        self.means_ += rate * (x - self.means_.mean(axis=0))

    def distances(self, x):
        return np.linalg.norm(x - self.means_, axis=1)


@fails("Leaks no labels", "uses_labels = True")
class LearnsInPartialFit(Follower):
    def partial_fit(self, X, y=None):
        for x, label in zip(X, y, strict=True):
            self.means_[label] += 0.05 * (x - self.means_[label])
        return super().partial_fit(X)


@fails("Leaks no labels", "flipped")
class TakesLabelsFromTheReplay(Follower):
    def _run(self, X, y, history):
        self.labels_ = iter(np.zeros(len(X), int) if y is None else y)
        return super()._run(X, y, history)

    def update(self, x, y):
        self.follow(x, 0.05 * next(self.labels_))


@fails("Leaks no labels", r"reads data\.y_test")
class ReadsTheNotebooksDataset(Follower):
    def start(self, X, y):
        self.labels_ = iter(data.y_test)

    def update(self, x, y):
        self.follow(x, 0.05 * next(self.labels_))


@fails("Leaks no labels", "reads y_test")
class ReadsTheNotebooksLabels(Follower):
    def start(self, X, y):
        self.t_ = 0

    def update(self, x, y):
        self.follow(x, 0.05 * y_test[self.t_])
        self.t_ += 1


@fails("Leaks no labels", "Classify each trial first")
class LearnsItsLabelFirst(Follower):
    uses_labels = True

    def _advance(self, X, y, history):
        super()._advance(X, y, history)
        history.scores[:] += 0.1 * (y - 0.5)


@fails("Does not look ahead", "later trials")
class CentresOnTheSession(Follower):
    def _advance(self, X, y, history):
        self.follow(X.mean(axis=0), 1)
        super()._advance(X, y, history)


@fails("Does not look ahead", r"reads data\.X_test")
class ReadsTheNotebooksTrials(Follower):
    def start(self, X, y):
        self.follow(data.X_test.mean(), 0.01)


@fails("Does not change in predict", "Calling predict changed")
class AdaptsInPredict(Follower):
    def predict(self, X):
        labels = super().predict(X)
        self.partial_fit(X)
        return labels


@fails("Does not change in predict", "Calling decision_function changed the model's recent_")
class RemembersWhatItWasAsked(Follower):
    def start(self, X, y):
        self.recent_ = list(X)

    def decision_function(self, X):
        self.recent_.extend(X)
        return super().decision_function(X)

    def update(self, x, y):
        self.follow(np.mean(self.recent_, axis=0))


@fails("Does not change in predict", "Calling predict changed")
class ClassifierThatAdaptsInPredict(LinearDiscriminantAnalysis):
    def predict(self, X):
        self.intercept_ -= 0.1 * self.decision_function(X).mean()
        return super().predict(X)


@fails("Predicts each trial on its own", "rest of the batch")
class CentresTheBatch(Follower):
    def decision_function(self, X):
        return super().decision_function(X - X.mean(axis=0) + self.means_.mean(axis=0))


@fails("Predicts each trial on its own", r"shape \(20, 1\)")
class PredictsAColumn(Follower):
    def predict(self, X):
        return super().predict(X)[:, None]


@fails("Gives the same outputs each time", "without a seed")
class Unseeded(Follower):
    def update(self, x, y):
        self.follow(x + np.random.default_rng().normal(0, 0.1, len(x)))


@fails("Gives the same outputs each time", "body of the class")
class ListOnTheClass(Follower):
    seen: ClassVar = []

    def update(self, x, y):
        self.seen.append(x[0])
        self.follow(x, 1 / (10 + len(self.seen) / 100))


@fails("Gives the same outputs each time", "second copy")
class ClearsTheListOnTheClass(Follower):
    seen: ClassVar = []

    def start(self, X, y):
        self.seen.clear()

    def update(self, x, y):
        self.seen.append(x)
        self.follow(np.mean(self.seen, axis=0))


@fails("Forgets an earlier fit", "in start")
class CountsFromInit(Follower):
    def __init__(self):
        self.n = 20

    def update(self, x, y):
        self.n += 1
        self.follow(x, 1 / self.n)


@fails("Leaves its settings unchanged", "changed rate")
class DecaysItsRate(Follower):
    def update(self, x, y):
        self.follow(x, self.rate)
        self.rate *= 0.99


@fails("Leaves its settings unchanged", "changed recent")
class FillsItsArgument(Follower):
    def __init__(self, recent=[]):  # noqa: B006
        self.recent = recent

    def update(self, x, y):
        self.recent.append(x)
        self.follow(np.mean(self.recent, axis=0))


@fails("Leaves the data unchanged", "view of X")
class WritesIntoAView(Follower):
    def start(self, X, y):
        self.window_ = X[-20:]

    def update(self, x, y):
        self.window_[:] = np.vstack([self.window_[1:], x])
        self.follow(self.window_.mean(axis=0))


@fails("Is the same in replay and live", "calls only start and update")
class OwnDecisionRule(Follower):
    def decision_function(self, X):
        return np.array([-np.diff(self.distances(x))[0] for x in X])


@fails("Is the same in replay and live", "sign of decision_function")
class OwnPredict(Follower):
    def predict(self, X):
        return self.classes_[(X[:, 0] > self.means_[:, 0].mean()).astype(int)]


@fails("Can be copied during a run", "keeps a view")
class KeepsViewsOfTheMeans(Follower):
    def start(self, X, y):
        self.each_ = list(self.means_)

    def update(self, x, y):
        nearer = self.each_[self.distances(x).argmin()]
        nearer += 0.05 * (x - nearer)


@fails("Takes any class names", "always 0 or 1")
class ComparesWithTheClassNames(Follower):
    uses_labels = True

    def update(self, x, y):
        self.follow(x, 0.05 if y == self.classes_[0] else 0.04)


@fails("Stores its settings", r"self\.rate = rate")
class ForgetsSelfInInit(Follower):
    def __init__(self, rate=0.05):
        rate = rate


@fails("Stores its settings", "alters an argument")
class ConvertsInInit(Follower):
    def __init__(self, rate=5):
        self.rate = rate / 100


@fails("Stores its settings", "knob 'pull' is not an argument")
class MisnamesItsKnob(Follower):
    knobs = (Knob("pull", "Pull", "How far.", 0.05),)


@fails("Runs on ordinary trials", r"in update, at `self.follow\(x, rate\).*write self\.rate")
class ForgetsSelfInReading(Follower):
    def update(self, x, y):
        self.follow(x, rate)  # noqa: F821


@fails("Learns from easy trials", r"local variable means_.*self\.means_")
class ForgetsSelfInWriting(Follower):
    def update(self, x, y):
        means_ = self.means_ + 0.05 * (x - self.means_.mean(axis=0))  # noqa: F841


@fails("Learns from easy trials", "Add the underscore")
class ForgetsTheUnderscore(Follower):
    def update(self, x, y):
        self.means = self.means_ + 0.05 * (x - self.means_.mean(axis=0))


@fails("Learns from easy trials", "broadcast to both means")
class SetsBothMeansToOne(Follower):
    def update(self, x, y):
        self.means_ = 0.95 * self.means_.mean(axis=0) + 0.05 * x


@fails("Learns from easy trials", "never called")
class InheritsFromABuiltIn(PooledMean):
    def update(self, x, y):
        self.means_ += 0.5 * (x - self.means_.mean(axis=0))


@fails("Learns from easy trials", "update reads y.*uses_labels = True")
class IndexesByALabelOfNone(Follower):
    def update(self, x, y):
        self.means_[y] += 0.05 * (x - self.means_[y])


@fails("Runs on ordinary trials", r"update\(self, x, y\)")
class LeavesOutY(Follower):
    def update(self, x):
        self.follow(x)


@fails("Runs on ordinary trials", "uses_labels = True")
class DoesNotAskForLabels(Follower):
    def update(self, x, y):
        self.follow(x, 0.05 * y)


@fails("Runs on ordinary trials", "NaN or infinite")
class AveragesAnEmptyClass(Follower):
    def update(self, x, y):
        for c in range(2):
            self.means_[c] = x[None][[self.distances(x).argmin() == c]].mean(axis=0)


@fails("Takes any number of features", "not with 3.*Check the shapes")
class WeighsTheWrongAxis(Follower):
    def update(self, x, y):
        self.means_ += 0.05 * np.eye(2)[self.distances(x).argmin()] * (x - self.means_.mean(axis=0))


@fails("Survives a trial on a class mean", "distance is 0")
class DividesByTheDistance(Follower):
    def update(self, x, y):
        nearness = self.distances(x) ** -4
        self.means_ += 0.05 * (nearness / nearness.sum())[:, None] * (x - self.means_)


@fails("Survives outliers and degenerate features", "log densities")
class Underflows(Follower):
    def update(self, x, y):
        densities = np.exp(-0.5 * self.distances(x) ** 2)
        self.means_ += 0.05 * (densities / densities.sum())[:, None] * (x - self.means_)


@fails("Works at both ends of each slider", "span=0.*ZeroDivisionError")
class SliderReachesZero(Follower):
    knobs = (Knob("span", "Span", "Trials.", 20, slider=(0, 100, 1)),)

    def __init__(self, span=20):
        self.span = span

    def update(self, x, y):
        self.follow(x, 1 / self.span)


@sound
class NeverAdapts(OnlineClassifier):
    def update(self, x, y):
        pass


@sound
class LearnsFromMistakes(Follower):
    uses_labels = True

    def update(self, x, y):
        if self.predict([x])[0] != self.classes_[y]:
            self.means_[y] += 0.1 * (x - self.means_[y])


@sound
class TakesALabelIfThereIsOneAndKeepsItsMeansClose(Follower):
    def update(self, x, y):
        if y is not None:
            self.means_[y] += 0.05 * (x - self.means_[y])
        self.means_ += 0.02 * (x - self.means_)


@sound
class SeededAndForgetful(Follower):
    def start(self, X, y):
        self.rng_ = np.random.default_rng(0)
        self.recent_ = deque(X, maxlen=30)
        self.summarise_ = lambda trials: np.median(trials, axis=0)  # it cannot be pickled

    def update(self, x, y):
        self.recent_.append(x)
        self.follow(self.summarise_(self.rng_.choice(self.recent_, 10)), 0.2)


@sound
class KeepsEveryTrialAndUpdatesInBlocks(Follower):
    def start(self, X, y):
        self.X_test = []

    def update(self, x, y):
        self.X_test.append(x)
        if len(self.X_test) % 50 == 0:
            self.follow(np.mean(self.X_test, axis=0), 1)


@sound
class CountsItsFitsAndAnswersInFloat32(Follower):
    n_fits = 0

    def start(self, X, y):
        type(self).n_fits += 1

    def decision_function(self, X):
        return super().decision_function(X).astype(np.float32)


@sound
class ShrinksInStartAndScalesXInPlace(Follower):
    def start(self, X, y):
        self.covariances_ = 0.5 * self.covariances_ + 0.5 * np.eye(X.shape[1])

    def update(self, x, y):
        x -= self.means_.mean(axis=0)
        self.means_ += 0.05 * x


@sound
class InvertsItsCovariance(Follower):
    def update(self, x, y):
        offsets = x - self.means_
        c = np.sum(offsets @ np.linalg.inv(self.covariances_.sum(axis=0)) * offsets, axis=1).argmin()
        self.means_[c] += 0.05 * offsets[c]


@sound
class BorrowsAPriorFromAnotherCalibration(Follower):
    def start(self, X, y):
        self.spread_ = data.X_calibration.std()

    def update(self, x, y):
        means = self.means_
        means += self.rate * (x - means.mean(axis=0)) / self.spread_


@fails("Stays with trials that do not drift", "wrong sign")
class RunsAway(Follower):
    def update(self, x, y):
        self.follow(x, -self.rate / 2)
