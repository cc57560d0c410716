// Keeps a node where it is on the screen while what lies above it changes height.
// Browsers do that themselves, but they lose track when Bokeh builds the cards above anew.

const SETTLING_MS = 2000; // pictures go on being laid out for a while after a result has come
const SCROLLING_MS = 500; // a movement this soon after the visitor's last one is the visitor's too
const INPUTS = ["wheel", "touchmove", "keydown", "mousedown", "focusin"];

function scrollerOf(node) {
  for (let each = node.parentNode; each; each = each.parentNode ?? each.host) {
    const canScroll = each instanceof Element && /auto|scroll/.test(getComputedStyle(each).overflowY);
    if (canScroll && each.scrollHeight > each.clientHeight) return each;
  }
  return document.scrollingElement;
}

/** Holds `node` until `isBusy()` has been false for a while, or the function that this returns is called. */
export function holdInPlace(node, isBusy) {
  const scroller = scrollerOf(node);
  const holding = new AbortController();
  let top = node.getBoundingClientRect().top;
  let lastBusy = performance.now();
  let lastInput = -Infinity;
  const noteInput = () => (lastInput = performance.now());
  // Dragging a scroll bar can pause and go on with no further event, so a press on one ends the hold.
  addEventListener("mousedown", (event) => event.composedPath()[0] === scroller && holding.abort(), { signal: holding.signal });
  for (const name of INPUTS) addEventListener(name, noteInput, { capture: true, passive: true, signal: holding.signal });

  requestAnimationFrame(function check(time) {
    if (isBusy()) lastBusy = time;
    const isOnShow = node.getClientRects().length > 0;
    if (!isOnShow || time - lastBusy > SETTLING_MS) holding.abort();
    if (holding.signal.aborted) return;
    const moved = node.getBoundingClientRect().top - top;
    if (Math.abs(moved) >= 1) {
      if (time - lastInput < SCROLLING_MS) noteInput();
      else scroller.scrollTop += moved;
      top = node.getBoundingClientRect().top;
    }
    requestAnimationFrame(check);
  });
  return () => holding.abort();
}
