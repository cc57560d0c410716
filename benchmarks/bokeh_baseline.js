// The baseline for stage.py: move the stage's layers through Bokeh sources, in place, once a frame.
window.movePanels = (t) => {
  for (const source of sources) {
    const { x, y, x0, y0 } = source.data;
    for (let i = 0; i < x.length; i++) {
      x[i] = x0[i] + Math.sin(t / 500);
      y[i] = y0[i] + Math.cos(t / 500);
    }
    source.change.emit();
  }
};
