// Draws a map by joining its lines (see line_map.py) with the styles of one frame.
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
  return [map.network, ...traces.filter((trace) => trace.x.length), hover];
}

function labelTrace(map, [xRange, yRange], layout, metresPerPixel) {
  const within = (value, [low, high], pixels) => Math.abs(value - (low + high) / 2) < (pixels * metresPerPixel) / 2;
  const named = map.landmarks
    .filter(([, x, y, scale]) => scale >= metresPerPixel && within(x, xRange, layout.width - 60) && within(y, yRange, layout.height - 30))
    .slice(0, map.mostLabels);
  const [text, x, y] = [0, 1, 2].map((field) => named.map((landmark) => landmark[field]));
  return { ...map.labels, text, x, y };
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
    const traces = [...mapTraces(map, frame, scale), labelTrace(map, ranges, layout, scale), ...frame.overlay];
    const home = { name: "Back to the first view", icon: Plotly.Icons.home, click: () => zoomTo(null) };
    const modeBarButtons = [["zoomIn2d", "zoomOut2d", home]];
    return plot(element, traces, layout, { modeBarButtons, displayModeBar: true, doubleClick: false });
  }

  function zoomTo(ranges) {
    zoom = ranges;
    painter();
  }

  outskirts.addEventListener("change", () => zoomTo(null));
  return async (shownMap, shownFrame) => {
    if (shownMap !== map) zoom = null;
    [map, frame] = [shownMap, shownFrame];
    byId("map-note").textContent = frame.note;
    byId("map-outskirts").hidden = !map.whole;
    await paint(element, painter);
    if (listening) return;
    listening = true;
    element.on("plotly_relayout", () => zoomTo([element.layout.xaxis.range, element.layout.yaxis.range]));
  };
}
