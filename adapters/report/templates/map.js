// Draws a map by joining its lines (see line_map.py) with the styles of one frame.
"use strict";

function mapTraces(map, frame, metresPerPixel) {
  // Lines move to their right by pixels, so that they lie side by side at any zoom.
  function place(trace, [x, y, normalX, normalY], index, pixels) {
    trace.x.push(x[index] + normalX[index] * pixels * metresPerPixel);
    trace.y.push(y[index] + normalY[index] * pixels * metresPerPixel);
  }

  const traces = map.styles.map((style) => ({ ...style, x: [], y: [] }));
  const hover = { ...map.hover, x: [], y: [], text: [], customdata: [] };
  if (!frame.figures.length) hover.hovertemplate = "%{text}<extra></extra>";
  frame.line.forEach((line, row) => {
    const trace = traces[frame.style[row]];
    for (let point = map.starts[line]; point < map.starts[line + 1]; point++) {
      place(trace, map.points, point, frame.offset[row]);
    }
    trace.x.push(null);
    trace.y.push(null);
    place(hover, map.middles, line, 3);
    hover.text.push(map.names[line]);
    hover.customdata.push(frame.figures.map((column) => column[row]));
  });
  return [map.network, ...traces.filter((trace) => trace.x.length), hover];
}

// The labels that map_labels.py laid out for the nearest scale, as far as they lie wholly on the map.
function annotations(map, [xRange, yRange], layout, metresPerPixel) {
  const fromMiddle = (value, [low, high]) => (value - (low + high) / 2) / metresPerPixel;
  const [scale, placed] = map.rungs.findLast(([scale]) => scale >= metresPerPixel) ?? map.rungs[0];
  // Labels stay where they were laid out on the ground, as only there are they sure to be clear.
  const stretch = Math.min(Math.max(scale / metresPerPixel, 1), map.rungs[0][0] / map.rungs[1][0]);
  const shown = [];
  for (const [row, right, down] of placed) {
    const [label, width] = map.labels[row];
    const [ax, ay] = [right * stretch, down * stretch];
    const [x, y] = [fromMiddle(label.x, xRange) + ax, fromMiddle(label.y, yRange) - ay];
    const inside = 2 * Math.abs(x) + width < layout.width && 2 * Math.abs(y) + 16 < layout.height;
    const underButtons = x + width / 2 > layout.width / 2 - 50 && y > layout.height / 2 - 80;
    if (inside && !underButtons) shown.push({ ...label, ax, ay });
  }
  return shown.slice(0, map.mostLabels);
}

function showScale(metresPerPixel) {
  const most = 120 * metresPerPixel;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = power * [5, 2, 1].find((times) => times * power <= most);
  byId("map-scale").style.width = `${metres / metresPerPixel}px`;
  byId("map-scale").textContent = metres < 1000 ? `${metres} m` : `${metres / 1000} km`;
}

// Returns the function that shows a frame of a map. The reader's zoom is kept from frame to frame.
function mapViewer(element) {
  const outskirts = byId("map-outskirts").querySelector("input");
  const byRoute = byId("map-by-route");
  let map, frame, zoom, listening;

  function painter() {
    const layout = fitted(element, map.blank);
    layout.height = Math.min(layout.height, layout.width);
    layout.margin = { l: 0, r: 0, t: 0, b: 0 };
    const ranges = zoom ?? (outskirts.checked && map.whole ? map.whole : [layout.xaxis.range, layout.yaxis.range]);
    [layout.xaxis.range, layout.yaxis.range] = structuredClone(ranges);
    const [width, height] = ranges.map(([low, high]) => high - low);
    const scale = Math.max(width / layout.width, height / layout.height);
    showScale(scale);
    layout.annotations = annotations(map, ranges, layout, scale);
    const shown = byRoute.checked ? map.byRoute : frame;
    byId("map-note").textContent = shown.note;
    const traces = [...mapTraces(map, shown, scale), ...shown.overlay];
    const home = { name: "Back to the first view", icon: Plotly.Icons.home, click: () => zoomTo(null) };
    const modeBarButtons = [["zoomIn2d", "zoomOut2d", home]];
    return plot(element, traces, layout, { modeBarButtons, displayModeBar: true, doubleClick: false });
  }

  function zoomTo(ranges) {
    zoom = ranges;
    painter();
  }

  byRoute.addEventListener("change", painter);
  outskirts.addEventListener("change", () => zoomTo(null));
  return async (shownMap, shownFrame) => {
    if (shownMap !== map) zoom = null;
    [map, frame] = [shownMap, shownFrame];
    byId("map-outskirts").hidden = !map.whole;
    await paint(element, painter);
    if (listening) return;
    listening = true;
    element.on("plotly_relayout", () => zoomTo([element.layout.xaxis.range, element.layout.yaxis.range]));
  };
}
