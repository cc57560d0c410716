"""Every option of every control can be chosen, and stays chosen once Python has answered."""

from driving import drop, open_view, visit
from playwright.sync_api import expect
from synthetic import as_raw, recording

ECHO = 250  # milliseconds. Panel gathers a widget's changes for 50 ms, and then Python may send another value back


def wait_for_python(page):
    """Python handles messages in order, and the page takes a change for settled only once Python has confirmed it."""
    expect(page.locator(".app")).to_have_attribute("data-settled", "true")


def try_every_select(page, scope, *, laid_out_by_python=True):
    """Each is left as it was found. Returns how many options were tried."""
    tried = 0
    for select in scope.locator("select:visible:enabled").element_handles():
        first = select.input_value()
        values = select.evaluate("select => [...select.options].map((option) => option.value)")
        for value in [*(value for value in values if value != first), first]:
            select.select_option(value)
            page.wait_for_timeout(ECHO if laid_out_by_python else 0)
            wait_for_python(page)
            assert select.input_value() == value
        tried += len(values)
    return tried


def try_every_box(page, scope):
    boxes = scope.locator("input[type=checkbox]:visible").element_handles()
    for box in boxes:
        first = box.is_checked()
        for checked in (not first, first):
            box.set_checked(checked)
            page.wait_for_timeout(ECHO / 2)
            wait_for_python(page)
            assert box.is_checked() == checked
    return len(boxes)


def test_live(page, app):
    visit(page, app + "?trial=20&n_test=40&methods=static,igmm,pmean-gcov,calibration-free,tracker")
    page.get_by_text("Variants of the methods").click()
    seen = set()

    def try_new_groups():
        """A choice can bring up further controls, so this goes depth first."""
        for group in page.locator(".app [role=group]:is(.segmented, .chips):visible").element_handles():
            name = group.get_attribute("aria-label")
            if name == "Methods to show" or not group.is_visible():
                continue
            buttons = [button for button in group.query_selector_all("button") if button.is_visible()]
            new = [button for button in buttons if (name, button.inner_text()) not in seen]
            seen.update((name, button.inner_text()) for button in new)
            before = group.query_selector("[aria-pressed=true]")
            for button in (button for button in new if button.inner_text() != "Your data"):  # which is a view, so far
                button.click()
                wait_for_python(page)
                assert button.get_attribute("aria-pressed") == "true", (name, button.inner_text())
                if name == "Layout":
                    assert try_every_select(page, page.locator(".stage"), laid_out_by_python=False) >= 7
                if button.inner_text() == "Simulated EEG":
                    expect(page.get_by_role("button", name="Signal", exact=True)).to_be_visible()
                if button.inner_text() == "Draw":
                    expect(page.get_by_role("button", name="Each class")).to_be_visible()
                try_new_groups()
            if new and before and before.is_visible():
                before.click()
                wait_for_python(page)

    try_new_groups()
    assert {"GRAD", "Circle", "Stream", "One update", "Signal", "rhythm", "refined", "log"} <= {
        text for _, text in seen
    }
    chips = page.get_by_role("group", name="Methods to show").get_by_role("button")
    expect(chips).to_have_count(13)
    for chip in chips.all():
        first = chip.get_attribute("aria-pressed")
        for same in (False, True):
            chip.click()
            wait_for_python(page)
            assert (chip.get_attribute("aria-pressed") == first) == same
    assert try_every_box(page, page.locator(".controls")) == 1
    page.get_by_role("button", name="Present").click()
    page.get_by_text("Sliders", exact=True).click()
    assert try_every_box(page, page.locator(".dock .menu")) > 10


def test_every_lesson_opens(page, app):
    visit(page, app + "?methods=static")
    open_view(page, "Lessons")
    titles = page.locator(".lesson > button")
    expect(titles).to_have_count(13)
    for title in titles.all():
        title.click()
        expect(page.locator(".cover")).to_be_hidden()
        expect(title).to_have_attribute("aria-expanded", "true")
        expect(page.locator(".notice")).to_be_hidden()


def test_compare(page, app):
    visit(page, app + "?view=compare&methods=static&n_test=40")
    view = page.locator(".view")
    page.get_by_label("Grid").select_option(label="Custom grid")
    page.get_by_label("Values per range").fill("2")
    page.keyboard.press("Tab")
    page.get_by_role("button", name="Run study").click()
    expect(page.get_by_text("40 of 40 runs")).to_be_visible()
    page.get_by_label("Colour by").select_option(label="Best method")
    expect(page.get_by_text("Which method wins where")).to_be_visible()
    assert try_every_box(page, view) == 3 + 1 + 11
    page.get_by_label("Grid").select_option(index=0)
    expect(page.get_by_label("Values per range")).to_be_hidden()
    assert try_every_select(page, view) == 3 + 8
    page.get_by_label("Grid").select_option(label="Custom grid")
    expect(page.get_by_label("Also vary")).to_be_visible()
    assert try_every_select(page, page.get_by_label("Also vary").locator("..")) > 5
    for tab in ("Calibration-free", "Mixtures", "Time course", "Sensitivity", "Papers", "Map", "Curves"):
        (button := page.get_by_role("button", name=tab, exact=True)).click()
        page.wait_for_timeout(ECHO)
        expect(button).to_contain_class("bk-active")
    for label in ("Scatter plot: x axis", "Scatter plot: y axis"):
        assert try_every_select(page, page.get_by_label(label).locator("..")) == 8


def test_your_data(page, app, tmp_path):
    as_raw(*recording()).export(tmp_path / "a.edf", verbose="error")
    visit(page, app + "?view=data&methods=static,gmm,calibration-free,tracker")
    view = page.locator(".view")
    expect(view.get_by_label("Class axis")).to_be_visible()
    assert try_every_select(page, view) == 3 + 2 + 2 + 2
    assert try_every_box(page, view) == 13 + 1  # the methods, and MOABB's licence
    drop(page, tmp_path / "a.edf")
    expect(page.locator(".choice")).to_be_visible()
    labels = (
        "Decoder",
        "Use as",
        "First class",
        "Second class",
        "Re-centre covariances before CSP",
        "Features",
        "Axes",
        "Table rows",
    )
    for label in labels:  # the first two are built anew with each result, so they go first
        select = view.get_by_label(label, exact=True)
        expect(select.locator("option").nth(2)).to_be_attached()  # the classes are listed once the file is read again
        assert try_every_select(page, select.locator("..")) >= 3
    expect(page.get_by_text("Out of date")).to_be_hidden()
