// Joins a map's lines (see line_map.py) with the styles of one frame.
"use strict";

function mapTraces(map, frame, metresPerPixel) {
  // Lines move to their right by half their width on screen, so that two directions lie side by side.
  function place(trace, [x, y, normalX, normalY], index, pixels) {
    trace.x.push(x[index] + normalX[index] * pixels * metresPerPixel);
    trace.y.push(y[index] + normalY[index] * pixels * metresPerPixel);
  }

  const traces = map.styles.map((style) => ({ ...style, x: [], y: [] }));
  const hover = { ...map.hover, x: [], y: [], text: [], customdata: [] };
  frame.line.forEach((line, row) => {
    const trace = traces[frame.style[row]];
    for (let point = map.starts[line]; point < map.starts[line + 1]; point++) {
      place(trace, map.points, point, trace.line.width / 2 + 0.5);
    }
    trace.x.push(null);
    trace.y.push(null);
    place(hover, map.middles, line, 3);
    hover.text.push(map.names[line]);
    hover.customdata.push(frame.figures.map((column) => column[row]));
  });
  return [...map.backdrop.data, ...traces.filter((trace) => trace.x.length), hover, ...frame.overlay];
}

// `view` is the layout in which the map is about to be drawn, or was last zoomed.
function metresPerPixel(view) {
  const span = (axis) => Math.abs(axis.range[1] - axis.range[0]);
  return Math.max(span(view.xaxis) / (view.width - 30), span(view.yaxis) / (view.height - 70));
}
